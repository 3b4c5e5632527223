import { expect, it } from 'vitest';
import { ask } from '../qos/qos-client';
import { all, connect, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { freePort } from '../support/process';
import { startCluster } from './cluster';

it.each(['127.0.0.1:-1', 'localhost:-1'])('%s takes the first free port from 50051', async (url) => {
  const [first, second] = [await serve(EchoController, { url }), await serve(EchoController, { url })];
  // Other programs on this machine may hold a few.
  expect(first.port).toBeGreaterThanOrEqual(50051);
  expect(second.port).toBeGreaterThan(first.port);
  expect(second.port).toBeLessThan(50100);
});

it('gives each worker of a cluster its own port and QoS port', async () => {
  const qos = { host: '127.0.0.1', port: await freePort() };
  const { workers, lines } = await startCluster({ url: '127.0.0.1:-1', qos });
  for (const { pid, port } of workers) {
    const echo = connect(`127.0.0.1:${port}`).getService('test.Echo');
    expect(await all(echo.unary({}))).toMatchObject([{ count: pid }]);
  }
  expect(workers[0].port).not.toBe(workers[1].port);
  const qosPorts = lines
    .flatMap((line) => /QoS is listening on 127.0.0.1:(\d+)/.exec(line)?.[1] ?? [])
    .map(Number);
  expect(new Set(qosPorts).size).toBe(2);
  expect(qosPorts).toContain(qos.port);
  for (const port of qosPorts) expect(await ask(port, 'GET /ready')).toBe('200 true');
});
