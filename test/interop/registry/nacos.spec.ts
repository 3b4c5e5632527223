import { lastValueFrom as one } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventsOf } from '../../registry/echoes';
import { Catalog } from '../../schema/java/catalog';
import { closeAfterTest, failureOf } from '../../support/app';
import { steadyLoad } from '../../support/load';
import { freePort } from '../../support/process';
import { eventually, sleep } from '../../support/time';
import { LOOPBACK, startJavaPeer } from '../java/java-peer';
import { consumeAt, provideAt, reaches, reachesNone, warnings } from './catalogs';
import { startNacos } from './nacos';
import { nacosProxy } from './nacos-proxy';
import { registrySuite } from './registry-suite';

const nacos = registrySuite('Nacos', startNacos);

it('leaves out an instance that an operator switches off, even the last', async () => {
  const options = { registerMode: 'interface' };
  const { port } = await provideAt(nacos.url, 'switch', options, 'off');
  const catalog = consumeAt(nacos.url, 'switch', { loadBalance: 'roundrobin' });
  expect(await one(catalog.pick())).toBe('off');
  const other = await provideAt(nacos.url, 'switch', options, 'on');
  const serviceName = `providers:${Catalog.name}::switch`;
  await nacos.http('PUT', 'ns/instance', { serviceName, ip: LOOPBACK, port, enabled: false });
  await reaches(catalog, 'on');
  await nacos.http('PUT', 'ns/instance', { serviceName, ip: LOOPBACK, port: other.port, enabled: false });
  await reachesNone(catalog);
});

it.each([500, 503])('tries each request again after the passing error %d', async (code) => {
  const failed = new Set();
  const url = await nacosProxy(nacos, { errorFor: (type) => !failed.has(type) && failed.add(type) && code });
  await provideAt(url, `busy-${code}`, { registerMode: 'instance', metadataStorage: 'remote' });
  expect([...failed]).toEqual(expect.arrayContaining(['InstanceRequest', 'ConfigPublishRequest']));
  await reaches(consumeAt(url, `busy-${code}`), 'none');
  expect(failed).toContain('SubscribeServiceRequest');
});

it('names an error that outlasts the timeout', async () => {
  const url = await nacosProxy(nacos, { errorFor: (type) => /^(Instance|Subscribe)/.test(type) && 503 });
  for (const attempt of [provideAt, (...args) => consumeAt(...args).pick()])
    expect((await failureOf(attempt(`${url}?timeout=1500`, 'overloaded'))).message).toContain(
      'with code 503',
    );
});

it('works at interface level, with warnings, where its configuration half is refused', async () => {
  const said = warnings();
  const url = await nacosProxy(nacos, { errorFor: (type) => type.startsWith('Config') && 403 });
  const { server } = await provideAt(url, 'half');
  const catalog = consumeAt(url, 'half', { application: 'caller' });
  await reaches(catalog, 'none');
  for (const loss of ['Cannot read the rules', 'only at interface level', 'The console', 'may be missed'])
    expect(said.join('\n')).toMatch(new RegExp(`${loss}.*with code 403`));
  await server.offline();
  await reachesNone(catalog);
  expect((await failureOf(provideAt(url, 'half', { registerMode: 'instance' }))).message).toContain('403');
});

it('goes on to the next server when one is down', async () => {
  const registry = `nacos://127.0.0.1:${(await freePort()) - 1000}?backup=${nacos.url.slice('nacos://'.length)}`;
  await Promise.all([0, 1, 2, 3].map(() => provideAt(registry, 'backup')));
  expect(await one(consumeAt(registry, 'backup').pick())).toBe('none');
});

it('gets live rules with namespace=public typed out', async () => {
  const registry = `${nacos.url}?namespace=public`;
  const [{ port }] = await Promise.all(['a', 'b'].map((name) => provideAt(registry, 'public', {}, name)));
  const catalog = consumeAt(registry, 'public');
  await reaches(catalog, 'a', 'b');
  await nacos.putRule('nest-public.condition-router', `conditions: ["=> port != ${port}"]`);
  await reaches(catalog, 'b');
});

describe('a server stays listed, and no call is lost, when Nacos', () => {
  const stall = async () => {
    const lost = eventsOf('registry-lost');
    nacos.pause();
    await eventually(() => expect(lost).not.toEqual([])).finally(nacos.resume);
  };
  const reset = async () => {
    for (const connectionId of Object.keys(JSON.parse(await nacos.http('GET', 'v2/core/loader/current'))))
      await nacos.http('GET', 'v2/core/loader/reloadClient', { connectionId });
  };

  it.each([
    ['stalls', stall],
    ['asks its clients to reconnect', reset],
  ])('%s', async (title, disturb) => {
    const group = title.split(' ')[0];
    const registered = eventsOf('registered');
    const { server } = await provideAt(`${nacos.url}?session=900&timeout=2000`, group, {
      registerMode: 'interface',
    });
    const catalog = consumeAt(nacos.url, group);
    await reaches(catalog, 'none');
    const load = steadyLoad(() => catalog.pick({ idempotent: false }), 1);
    await disturb();
    // Nacos's own view, until the old connection has been closed.
    const serviceName = `providers:${Catalog.name}::${group}`;
    // A stall ends at the first lost connection, which need not be the one that holds the entries.
    const isBack = () =>
      registered.length > 1 || (disturb === stall && server.inspect().registries[0].state === 'connected');
    for (let polls = 0, calm = 0; calm < 25; polls++, calm += Number(isBack())) {
      const { hosts } = JSON.parse(await nacos.http('GET', 'ns/instance/list', { serviceName }));
      expect([hosts.length > 0, polls < 300]).toEqual([true, true]);
      await sleep(100);
    }
    expect(await load.stop()).toEqual([]);
    await server.offline();
    await reachesNone(catalog);
  });
});

describe('with a login', () => {
  const password = 'p@ss+w/rd';
  let guarded;
  beforeAll(async () => void (guarded = await startNacos({ password })));
  afterAll(() => guarded?.stop());

  it('logs in under the contextPath', async () => {
    const proxy = await nacosProxy(guarded, { contextPath: '/estate' });
    const url = proxy.replace('//', `//nacos:${password}@`);
    await provideAt(`${url}?contextPath=/estate`, 'context');
    await reaches(consumeAt(`${url}/estate`, 'context'), 'none');
    expect((await failureOf(provideAt(url, 'context'))).message).toContain('check the parameter contextPath');
  });

  it('meets Java in a namespace and group, which others do not see into', async () => {
    const { url } = guarded;
    const login = `${url}?username=nacos&password=${encodeURIComponent(password)}`;
    const registry = `${login}&namespace=staging&group=shop`;
    await provideAt(registry, 'ours', { registerMode: 'instance' });
    const peer = await startJavaPeer('3.3', ['tri'], {
      registry: decodeURIComponent(registry),
      group: 'theirs',
    });
    closeAfterTest(peer.stop);
    await eventually(() => peer.check('pick', 'registry:ours'), 40_000);
    for (const migration of ['FORCE_INTERFACE', 'FORCE_APPLICATION']) {
      const theirs = consumeAt(registry, 'theirs', { migration });
      await eventually(async () => expect(await one(theirs.pickNumber(7))).toBe('int 7'), 30_000);
    }
    for (const elsewhere of [`${login}&group=shop`, `${login}&namespace=staging`])
      expect((await failureOf(consumeAt(elsewhere, 'theirs').pick())).message).toContain('No provider');
  });

  it('names a refusal without repeating the password', async () => {
    const { url } = guarded;
    const wrong = url.replace('//', '//nacos:not-it@');
    for (const attempt of [provideAt(wrong, 'refused'), consumeAt(wrong, 'refused').pick()]) {
      const { message } = await failureOf(attempt);
      expect(message).toContain('Nacos refused the login of "nacos"');
      expect(message).not.toContain('not-it');
    }
    expect((await failureOf(provideAt(url, 'refused'))).message).toContain('with code 403');
  });
});
