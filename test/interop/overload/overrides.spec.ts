import { TripleCode } from 'nestjs-triple';
import { expect, it, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { all, failureOf, serveEcho } from '../../support/app';
import { controllerOf } from '../../support/kinds';
import { eventually, never } from '../../support/time';
import { startZooKeeper } from '../registry/zookeeper';

it("an operator's rule changes executes and tps while the server runs", async () => {
  const registry = await startZooKeeper();
  const { echo, server, app, logs } = await serveEcho(
    controllerOf((note) => (note.count ? never() : note), { parameters: { executes: 5 } }),
    { server: { registry: registry.url, application: 'orders', withdrawalDelay: 0 } },
  );
  onTestFinished(() => app.close().then(() => registry.stop()));
  const service = () => server.inspect().services[0];
  const override = (parameters) =>
    registry.putRule(
      'test.Echo::.configurators',
      stringify({ configVersion: 'v3.0', key: 'test.Echo', configs: [{ side: 'provider', parameters }] }),
    );
  const refusal = (text) => ({ code: TripleCode.RESOURCE_EXHAUSTED, message: expect.stringContaining(text) });
  void failureOf(echo.unary({ count: 1 }));
  await eventually(() => expect(service().executing).toEqual({ Unary: 1 }));

  await override({ executes: 1, 'idempotent.tps': 1 });
  await eventually(() => expect(service().limits).toEqual({ executes: '1', 'idempotent.tps': '1' }));
  expect(await failureOf(echo.unary({}))).toMatchObject(refusal('executes (1)'));
  await all(echo.idempotent({}));
  expect(await failureOf(echo.idempotent({}))).toMatchObject(refusal('tps (1 calls'));

  await override({ executes: 'many' });
  await eventually(() => expect(logs).toContainEqual(expect.stringMatching(/stays as it was.*"executes"/)));
  expect(await failureOf(echo.unary({}))).toMatchObject(refusal('executes (1)'));

  await override({ weight: 50 });
  await eventually(() => expect(service().limits).toEqual({ executes: '5' }));
  await Promise.all([all(echo.unary({})), all(echo.idempotent({}))]);
  expect(server.inspect().registries).toHaveLength(1);
});
