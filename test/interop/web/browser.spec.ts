import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { build } from 'vite';
import { expect, it } from 'vitest';
import { closeAfterTest } from '../../support/app';
import { start } from '../../support/process';
import { eventually } from '../../support/time';
import { listen } from '../../support/wire';

const QUIET =
  '--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --no-proxy-server';

it('Chromium calls the sample from another origin: JSON, server-sent events and gRPC-Web', async () => {
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    build: { write: false, rollupOptions: { input: join(import.meta.dirname, 'page.mjs') } },
  });
  let result;
  const pages = createServer(async (request, response) => {
    if (request.url === '/result') result = await json(request);
    const isScript = request.url === '/page.js';
    response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html');
    response.end(isScript ? output[0].code : '<script type="module" src="/page.js"></script>');
  });
  const origin = `http://${await listen(pages)}`;
  const { startProvider } = createRequire(import.meta.url)('../../../.cache/sample/shop/provider.js');
  const { app, url } = await startProvider({ url: '127.0.0.1:0', cors: { origin } });
  closeAfterTest(() => app.close());

  const browser = start(process.env.CHROMIUM ?? 'chromium', [
    ...QUIET.split(' '),
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    `--user-data-dir=${mkdtempSync(join(tmpdir(), 'chromium-'))}`,
    `${origin}/?server=http://${url}`,
  ]);
  closeAfterTest(() => browser.stop('SIGTERM'));
  await eventually(() => expect(result, browser.lines.join('\n')).toBeDefined(), 90_000);
  expect(result).toEqual({
    json: { sku: 'ink', quantity: 4 },
    events: ['pen', 'pencil'],
    unary: 12,
    stream: ['pen', 'pencil', 'ink'],
    error: [5, 'No product "quill"'],
  });
});
