import { promisify } from 'node:util';
import { createClient } from 'node-zookeeper-client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { cli } from '../cli/cli';
import { closeAfterTest, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { provideAt } from './registry/catalogs';
import { startZooKeeper } from './registry/zookeeper';

let zookeeper;
beforeAll(async () => void (zookeeper = await startZooKeeper()));
afterAll(() => zookeeper?.stop());

async function writeRule(key, text) {
  const client = createClient(zookeeper.url.replace('zookeeper://', ''));
  closeAfterTest(() => client.close());
  client.connect();
  const path = `/dubbo/config/dubbo/${key}`;
  await promisify(client.mkdirp.bind(client))(path);
  await promisify(client.setData.bind(client))(path, Buffer.from(text));
}

it('lists the providers and rules of a registry, and calls through them', async () => {
  const registry = zookeeper.url;
  const provide = (name, weight) =>
    serve(
      controllerOf(() => ({ text: name })),
      { registry, application: 'echo', reflection: true, weight, withdrawalDelay: 0 },
    );
  const [heavy, light] = [await provide('heavy', 1_000_000), await provide('light', 1)];
  const rule = `configVersion: v3.0\nscope: service\nkey: test.Echo\nconditions:\n- => port = ${light.port}`;
  await writeRule('test.Echo::.condition-router', rule);

  const { stdout } = await cli('list', '--registry', registry);
  expect(stdout).toMatch(/^test.Echo\n/);
  expect(stdout).toContain(`  provider tri://${heavy.url} application=echo weight=1000000\n`);
  expect(stdout).toContain(`test.Echo::.condition-router\n    ${rule.replaceAll('\n', '\n    ')}\n`);
  expect(await cli('call', '--registry', registry, 'test.Echo/Unary')).toMatchObject({
    code: 0,
    stdout: '{"text":"light"}\n',
  });
});

it('lists a rule without the secrets that it sets', async () => {
  const registry = zookeeper.url;
  await provideAt(registry, 'keyed');
  const rule = `key: keyed/interop.api.Catalog
configs:
- side: consumer
  parameters:
    token: hush,1
    password: >-
      hush 2
    weight: 7
- { side: consumer, parameters: { ".secretAccessKey": "hush\\"hush", 'token': 'hush''hush', timeout: 9000 } }`;
  await writeRule('interop.api.Catalog::keyed.configurators', rule);
  await writeRule('web.configurators', '["override://0.0.0.0/interop.api.Catalog?token=hush&warmup=1"]');
  const { stdout } = await cli('list', '--registry', registry, '--application', 'web');
  for (const kept of ['token: …', 'weight: 7', 'timeout: 9000', 'token=…&warmup=1'])
    expect(stdout).toContain(kept);
  expect(stdout).not.toContain('hush');
});

it('makes a generic call through a registry, and names a service that it lacks', async () => {
  const registry = zookeeper.url;
  await provideAt(registry, 'blue', {}, 'picked');
  const generic = ['interop.api.Catalog/pick', '--types', '', '--group', 'blue'];
  expect((await cli('call', '--registry', registry, ...generic)).stdout).toBe('"picked"\n');
  expect(await cli('call', '--registry', registry, 'no.Such/Method')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no Triple provider of "no.Such"'),
  });
});
