import { join } from 'node:path';
import { expect, it } from 'vitest';
import { closeAfterTest, connect, ECHO_PROTO } from '../support/app';
import { steadyLoad } from '../support/load';
import { start } from '../support/process';

it('kill -9 of a provider fails no idempotent call and runs no other twice; one that is closed exits by itself', async () => {
  const providers = [0, 1, 2].map(() =>
    start(process.execPath, [join(import.meta.dirname, 'provider.cjs'), ECHO_PROTO]),
  );
  for (const { stop } of providers) closeAfterTest(stop);
  const urls = await Promise.all(
    providers.map(async ({ waitFor }) => (await waitFor(/listening on (.+)/))[1]),
  );
  const echo = connect(urls, { loadBalance: 'roundrobin' }).getService('test.Echo');
  let count = 0;
  const [repeatable, once] = [
    steadyLoad(() => echo.idempotent({}), 30),
    steadyLoad(() => echo.unary({ count: count++ }), 30),
  ];
  const from = (index) => (reply) => reply.count === providers[index].child.pid;

  await once.sees(from(0));
  await providers[0].stop('SIGKILL');
  await once.sees(from(1));
  providers[1].child.stdin.end();
  expect(await providers[1].exited).toBe(0);
  await repeatable.sees(from(2));

  expect(await repeatable.stop()).toEqual([]);
  for (const failure of await once.stop()) expect(failure).toContain(`Lost the connection to ${urls[0]}`);
  const runs = providers.flatMap(({ lines }) => lines.filter((line) => line.startsWith('ran ')));
  expect(runs.length).toBeGreaterThan(30);
  expect(new Set(runs).size).toBe(runs.length);
});
