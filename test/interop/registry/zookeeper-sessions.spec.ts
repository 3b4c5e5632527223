import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { ACL, Id, Permission } from 'node-zookeeper-client';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { closeAfterTest, connect as connectClient, failureOf } from '../../support/app';
import { steadyLoad } from '../../support/load';
import { freePort } from '../../support/process';
import { eventually, sleep } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { consumeAt, provideAt, reaches, reachesNone, warnings } from './catalogs';
import { startNacos } from './nacos';
import { overrideOf } from './operating-suite';
import { startZooKeeper } from './zookeeper';

let zookeeper;
beforeAll(async () => void (zookeeper = await startZooKeeper()));
afterAll(() => zookeeper?.stop());

/** A way to ZooKeeper that can stop carrying bytes without closing anything, or refuse connections. */
async function relay(host = '127.0.0.1') {
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return void near.destroy();
    const far = connect(zookeeper.port, '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => undefined));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, host), 'listening');
  const cut = (value = true) => (isCut = value) && sockets.forEach((socket) => socket.destroy());
  closeAfterTest(() => void (server.close(), cut()));
  return {
    url: `zookeeper://${host.includes(':') ? `[${host}]` : host}:${server.address().port}`,
    silence: () => sockets.forEach((socket) => socket.unpipe().pause()),
    cut,
    mend: () => cut(false),
  };
}

describe('a connection that goes silent', () => {
  it('is replaced by a server, which stays listed, and by a client, which sees changes again', async () => {
    const said = warnings();
    const way = await relay();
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
    const way = await relay();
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
  const [clientWay, serverWay] = [await relay(), await relay()];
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
  const { url } = await relay('::1');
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

describe('several registries', () => {
  let nacos;
  beforeAll(async () => void (nacos = await startNacos()));
  afterAll(() => nacos?.stop());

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
    const way = await relay();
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
    const way = await relay();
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
});
