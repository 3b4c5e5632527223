import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, it } from 'vitest';
import { closeAfterTest, serve } from '../../support/app';
import { ROOT } from '../../support/docs';
import { EchoController } from '../../support/echo-controller';
import { freePort, run, start } from '../../support/process';
import { eventually } from '../../support/time';
import { listen } from '../../support/wire';
import { startJavaProvider } from './java-provider';

/** An address in the test's own network namespace, which has no link to any other. */
const FOREIGN = '198.51.100.1';
const COMMANDS = ['live', 'startup', 'ready', 'ls', 'offline', 'online', 'gracefulShutdown', 'nothing'];

it('qos: true listens everywhere on 22222, and gives others than loopback what Java gives them', async () => {
  const script = `ip link set lo up && ip address add ${FOREIGN}/32 dev lo && exec "$@"`;
  const nest = start(
    'unshare',
    [
      '--map-root-user',
      '--net',
      'sh',
      '-c',
      script,
      'sh',
      process.execPath,
      join(ROOT, 'test/workers/worker.cjs'),
    ],
    { env: { ...process.env, SERVER_OPTIONS: JSON.stringify({ url: '127.0.0.1:0', qos: true }) } },
  );
  closeAfterTest(nest.stop);
  await nest.waitFor(/is on port/);
  const enter = ['nsenter', `--target=${nest.child.pid}`, '--user', '--net', '--preserve-credentials'];
  const java = await startJavaProvider('N/A', ['tri'], enter);
  closeAfterTest(java.stop);

  const curl = async (from, url, input = undefined) => {
    const args = ['curl', '-s', '--noproxy', '*', '--interface', from, '-w', '%{http_code}', url];
    return (await run(enter[0], [...enter.slice(1), ...args], { input })).stdout;
  };
  async function answersAt(address) {
    const answers = [];
    for (const command of COMMANDS) answers.push(await curl(FOREIGN, `http://${address}/${command}`));
    const lines = await curl(FOREIGN, `telnet://${address}`, [...COMMANDS, 'quit', ''].join('\n'));
    return [...answers, lines.slice(lines.indexOf('true'))];
  }
  const control = await answersAt(`127.0.0.1:${java.qos}`);
  expect(control.slice(2, 5)).toEqual(['true200', '403', '403']);
  expect(await answersAt(`${FOREIGN}:22222`)).toEqual(control);
  expect(await answersAt('127.0.0.1:22222')).toEqual(control);
  expect(await curl('127.0.0.1', 'http://127.0.0.1:22222/offline')).toBe('OK200');
});

it('a page in Chromium cannot take a server offline', async () => {
  const port = await freePort();
  await serve(EchoController, { qos: { host: '127.0.0.1', port } });
  const outcomes = {};
  const record = ({ argument, outcome }) => (outcomes[argument] = outcome);
  subscribe('nestjs-triple:qos', record);
  closeAfterTest(() => unsubscribe('nestjs-triple:qos', record));

  const page = `<meta name="referrer" content="no-referrer">
    <img src="http://127.0.0.1:${port}/offline/image">
    <img src="http://page.test:${port}/offline/name">
    <iframe name="frame"></iframe>
    <form method="post" target="frame" action="http://127.0.0.1:${port}/offline"><input name="a" value="form"></form>
    <script>
      document.forms[0].submit();
      fetch('http://127.0.0.1:${port}/offline', { method: 'POST', mode: 'no-cors', body: 'a=fetch' });
    </script>`;
  const pages = createServer((_, response) => response.setHeader('content-type', 'text/html').end(page));
  const browser = start(process.env.CHROMIUM ?? 'chromium', [
    ...[
      '--headless',
      '--disable-gpu',
      '--no-first-run',
      '--disable-background-networking',
      '--no-proxy-server',
    ],
    '--host-resolver-rules=MAP page.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    `--user-data-dir=${mkdtempSync(join(tmpdir(), 'chromium-'))}`,
    `http://${await listen(pages)}/`,
  ]);
  closeAfterTest(() => browser.stop('SIGTERM'));
  await eventually(() => expect(Object.keys(outcomes)).toHaveLength(4), 90_000);
  expect(outcomes).toEqual({ image: 'refused', name: 'refused', form: 'refused', fetch: 'refused' });
});
