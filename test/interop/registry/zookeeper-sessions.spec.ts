import { ACL, Id, Permission } from 'node-zookeeper-client';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { failureOf } from '../../support/app';
import { steadyLoad } from '../../support/load';
import { freePort } from '../../support/process';
import { eventually, sleep } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { consumeAt, provideAt, reaches, reachesNone, warnings } from './catalogs';
import { startZooKeeper } from './zookeeper';
import { relayTo } from './zookeeper-relay';

let zookeeper;
beforeAll(async () => void (zookeeper = await startZooKeeper()));
afterAll(() => zookeeper?.stop());

describe('a connection that goes silent', () => {
  it('is replaced by a server, which stays listed, and by a client, which sees changes again', async () => {
    const said = warnings();
    const way = await relayTo(zookeeper);
    const url = `${way.url}?session=2000`;
    await provideAt(url, 'silent', {}, 'cut off');
    const leaver = await provideAt(zookeeper.url, 'silent', {}, 'leaver');
    const catalog = consumeAt(url, 'silent');
    await reaches(catalog, 'cut off', 'leaver');
    way.silence();
    await leaver.server.offline();
    await provideAt(zookeeper.url, 'silent', {}, 'newcomer');
    await reaches(catalog, 'cut off', 'newcomer');
    await eventually(() =>
      expect(said.filter((text) => text.startsWith('Lost the connection')).length).toBeGreaterThan(1),
    );
    await sleep(2500);
    await reaches(consumeAt(zookeeper.url, 'silent'), 'cut off', 'newcomer');
  });

  it('makes offline() fail, and the entries go once it is back', async () => {
    const way = await relayTo(zookeeper);
    const { server } = await provideAt(`${way.url}?timeout=1500`, 'late');
    const catalog = consumeAt(zookeeper.url, 'late');
    await reaches(catalog, 'none');
    way.cut();
    expect((await failureOf(server.offline())).message).toContain('Cannot reach ZooKeeper');
    way.mend();
    await reachesNone(catalog);
  });
});

it('a client that is back before its provider loses no call, and then obeys a withdrawal', async () => {
  const [clientWay, serverWay] = [await relayTo(zookeeper), await relayTo(zookeeper)];
  const { server } = await provideAt(`${serverWay.url}?session=1500`, 'slow');
  const catalog = consumeAt(`${clientWay.url}?session=1500`, 'slow');
  const witness = consumeAt(`${clientWay.url}?session=1500`, 'quick');
  await Promise.all([reaches(catalog, 'none'), reachesNone(witness)]);
  const load = steadyLoad(() => catalog.pick({ idempotent: false }), 1);
  for (const way of [clientWay, serverWay]) way.cut();
  await eventually(async () => expect(await zookeeper.children('/services/nest-slow')).toEqual([]));
  await sleep(1000);
  await provideAt(zookeeper.url, 'quick');
  clientWay.mend();
  await reaches(witness, 'none');
  await sleep(1000);
  serverWay.mend();
  await reaches(consumeAt(zookeeper.url, 'slow'), 'none');
  expect(await load.stop()).toEqual([]);
  await server.offline();
  await reachesNone(catalog);
});

describe('of two servers that advertise one address', () => {
  async function pair(group) {
    const options = { advertise: { host: LOOPBACK, port: await freePort() }, registerMode: 'instance' };
    const servers = [await provideAt(zookeeper.url, group, { ...options, weight: 1 })];
    const path = `/services/nest-${group}/${LOOPBACK}:${options.advertise.port}`;
    const entries = [await zookeeper.read(path)];
    servers.push(await provideAt(zookeeper.url, group, { ...options, weight: 2 }));
    entries.push(await zookeeper.read(path));
    expect(entries[1]).not.toBe(entries[0]);
    return { servers, entries, read: () => zookeeper.read(path) };
  }

  it("the earlier leaves the later one's entry alone", async () => {
    const { servers, entries, read } = await pair('succeeded');
    await servers[0].server.offline();
    await servers[0].app.close();
    expect(await read()).toBe(entries[1]);
  });

  it('the earlier is listed again if the later goes first', async () => {
    const { servers, entries, read } = await pair('restored');
    await servers[1].app.close();
    await eventually(async () => expect(await read()).toBe(entries[0]));
  });
});

it('takes a chroot, an IPv6 address, and stray commas and spaces', async () => {
  const { url } = await relayTo(zookeeper, '::1');
  await provideAt(` ${url} , /estates/blue?group=shop`, 'rooted', { registerMode: 'instance' });
  expect(await zookeeper.children('/estates/blue/shop/nest-rooted')).toHaveLength(1);
  expect(await zookeeper.children('/services/nest-rooted')).toEqual([]);
  await reaches(consumeAt(`${url}/estates/blue/?group=shop`, 'rooted'), 'none');
  await reachesNone(consumeAt(`${url}?group=shop`, 'rooted'));
});

it('takes a password with a percent sign as it is typed', async () => {
  const as = (password) => `${zookeeper.url.replace('//', `//me:${password}@`)}/percent`;
  await zookeeper.put('/percent');
  await provideAt(as('100%sure'), 'percent');
  await reaches(consumeAt(as('100%25sure'), 'percent'), 'none');
  expect((await failureOf(consumeAt(as('100'), 'percent').pick())).message).toContain('NO_AUTH');
});

it('only warns where it is refused the rules and the console entries', async () => {
  const said = warnings();
  const closed = [new ACL(Permission.ALL, new Id('digest', 'other:unknown'))];
  for (const path of [
    'config/dubbo/nest-shut.configurators',
    'config/dubbo/nest-shut.tag-router',
    'metadata',
  ])
    await zookeeper.put(`/shut/dubbo/${path}`, '', closed);
  await zookeeper.put(`/shut/dubbo/${Catalog.name}/consumers`, '', closed);
  await provideAt(`${zookeeper.url}/shut`, 'shut');
  await reaches(consumeAt(`${zookeeper.url}/shut`, 'shut', { application: 'caller' }), 'none');
  await eventually(() =>
    expect(
      said
        .map((text) => /^Cannot read the rules|^The console|not listed as a consumer/.exec(text)?.[0])
        .sort(),
    ).toEqual([
      ...['Cannot read the rules', 'Cannot read the rules', 'The console', 'not listed as a consumer'],
    ]),
  );
});
