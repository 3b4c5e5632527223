import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { closeAfterTest } from '../support/app';
import { ROOT } from '../support/docs';
import { freePort, run, start } from '../support/process';

it('nest build and nest start build and run the sample', async () => {
  const nest = join(ROOT, 'node_modules/.bin/nest');
  await run('npm', ['run', '-s', 'generate:sample'], { cwd: ROOT });
  await run(nest, ['build'], { cwd: ROOT });
  expect(existsSync(join(ROOT, '.cache/sample/shop/main.js'))).toBe(true);

  // In a process group of its own, so that the sample ends with the CLI.
  const cli = start(nest, ['start'], {
    cwd: ROOT,
    detached: true,
    env: { ...process.env, PORT: await freePort() },
  });
  closeAfterTest(() => (process.kill(-cli.child.pid, 'SIGKILL'), cli.exited));
  const [, url] = await cli.waitFor(/listening on (.+)/);
  const response = await fetch(`http://${url}/shop.Inventory/GetStock`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"sku":"pen"}',
  });
  expect(await response.json()).toMatchObject({ sku: 'pen' });
});
