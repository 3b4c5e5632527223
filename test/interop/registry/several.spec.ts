import { afterAll, beforeAll, expect, it } from 'vitest';
import { overrideOf } from '../../registry/echoes';
import { Catalog } from '../../schema/java/catalog';
import { connect as connectClient } from '../../support/app';
import { consumeAt, provideAt, reaches, reachesNone, warnings } from './catalogs';
import { startNacos } from './nacos';
import { startZooKeeper } from './zookeeper';
import { relayTo } from './zookeeper-relay';

// Servers and clients with several registries.

let zookeeper, nacos;
beforeAll(async () => void ([zookeeper, nacos] = await Promise.all([startZooKeeper(), startNacos()])));
afterAll(() => Promise.all([zookeeper?.stop(), nacos?.stop()]));

it('a server is in each, and a client calls the providers of all', async () => {
  const both = [zookeeper.url, nacos.url];
  const { server } = await provideAt(both.join(' | '), 'several', {}, 'both');
  await provideAt([zookeeper.url, `${nacos.url}?register=false`], 'several', {}, 'zookeeper');
  await provideAt(nacos.url, 'several', {}, 'nacos');
  const catalog = consumeAt(both, 'several');
  await reaches(catalog, 'both', 'zookeeper', 'nacos');
  await reaches(consumeAt([zookeeper.url, `${nacos.url}?subscribe=false`], 'several'), 'both', 'zookeeper');
  await reaches(consumeAt([zookeeper.url, `${nacos.url}?preferred=true`], 'several'), 'both', 'nacos');
  await server.offline();
  await reaches(catalog, 'zookeeper', 'nacos');
});

it('one that is down stops nothing, and gets the entries when it is back', async () => {
  const said = warnings();
  const way = await relayTo(zookeeper);
  way.cut();
  const both = [`${way.url}?timeout=500`, nacos.url];
  await provideAt(both, 'partly', {}, 'both');
  await provideAt(`${both[0]}&check=false`, 'partly', {}, 'unchecked');
  const catalog = consumeAt(both, 'partly');
  await reaches(catalog, 'both');
  expect(said.join('\n')).toMatch(
    /not up to date: Cannot reach ZooKeeper[^]*may be missed: Cannot reach ZooKeeper/,
  );
  way.mend();
  await reaches(catalog, 'both', 'unchecked');
  await reaches(consumeAt(zookeeper.url, 'partly'), 'both', 'unchecked');
});

it('a client that closes while one is down has nothing to warn of', async () => {
  const way = await relayTo(zookeeper);
  way.cut();
  await provideAt(nacos.url, 'closing');
  const client = connectClient(undefined, {
    registry: [`${way.url}?timeout=60000`, nacos.url],
    application: 'closer',
  });
  const said = warnings();
  await reaches(client.getService(Catalog, { group: 'closing' }), 'none');
  await client.close();
  expect(said).toEqual([]);
});

it('rules and metadata may be kept in centres of their own', async () => {
  const centers = { configCenter: nacos.url, metadataCenter: `${zookeeper.url}?group=apart` };
  const options = { ...centers, registerMode: 'instance', metadataStorage: 'remote' };
  await provideAt(zookeeper.url, 'apart', options, 'kept');
  await provideAt(zookeeper.url, 'apart', { ...options, application: 'dropped' }, 'dropped');
  const catalog = consumeAt(zookeeper.url, 'apart', centers);
  await reaches(catalog, 'kept', 'dropped');
  expect(await zookeeper.read(`/apart/mapping/${Catalog.name}`)).toBe('nest-apart,dropped');
  await reachesNone(consumeAt(zookeeper.url, 'apart'));
  await zookeeper.putRule('nest-apart.configurators', overrideOf('nest-apart', { disabled: true }));
  await nacos.putRule('dropped.configurators', overrideOf('dropped', { disabled: true }));
  await reaches(catalog, 'kept');
});
