import { lastValueFrom as one } from 'rxjs';
import { expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { closeAfterTest, failureOf } from '../../support/app';
import { eventually } from '../../support/time';
import { LOOPBACK, startJavaPeer } from '../java/java-peer';
import { consumeAt, provideAt } from './catalogs';
import { registrySuite } from './registry-suite';
import { startZooKeeper } from './zookeeper';
import { entriesSuite } from './zookeeper-entries-suite';

const zookeeper = registrySuite('ZooKeeper', startZooKeeper);

entriesSuite(zookeeper);

it('a server with dubbo: true announces both protocols', async () => {
  const { port } = await provideAt(zookeeper.url, 'both', { dubbo: true });
  const entries = await zookeeper.children(`/dubbo/${Catalog.name}/providers`);
  const addresses = entries.map((entry) => decodeURIComponent(entry).split(`/${Catalog.name}`)[0]);
  expect(addresses).toEqual(
    expect.arrayContaining([`tri://${LOOPBACK}:${port}`, `dubbo://${LOOPBACK}:${port}`]),
  );
});

it('applications that start at once all get into the name mapping', async () => {
  const names = [...'abcdefgh'];
  const options = (application) => ({ application, registerMode: 'instance' });
  await Promise.all(names.map((name) => provideAt(zookeeper.url, 'crowd', options(name), name)));
  const catalog = consumeAt(zookeeper.url, 'crowd', { loadBalance: 'roundrobin' });
  expect((await Promise.all(names.map(() => one(catalog.pick())))).sort()).toEqual(names);
});

it('entries made with credentials are open to Java with the same, and closed to everyone else', async () => {
  const guarded = await startZooKeeper();
  closeAfterTest(guarded.stop);
  const as = (credentials) => guarded.url.replace('//', `//${credentials}@`);
  await provideAt(as('dubbo:secret'), 'ours');
  for (const registry of [guarded.url, as('dubbo:wrong')]) {
    expect((await failureOf(consumeAt(registry, 'ours').pick())).message).toContain('check the credentials');
    expect((await failureOf(provideAt(registry, 'ours'))).message).toContain('check the credentials');
  }
  const peer = await startJavaPeer('3.3', ['tri'], { registry: as('dubbo:secret'), group: 'theirs' });
  closeAfterTest(peer.stop);
  await eventually(() => peer.check('pick', 'registry:ours'), 40_000);
  const theirs = consumeAt(as('dubbo:secret'), 'theirs');
  await eventually(async () => expect(await one(theirs.pickNumber(7))).toBe('int 7'), 30_000);
});
