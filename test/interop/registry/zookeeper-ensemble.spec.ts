import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { closeAfterTest } from '../../support/app';
import { steadyLoad } from '../../support/load';
import { freePort } from '../../support/process';
import { consumeAt, provideAt, reaches } from './catalogs';
import { startZooKeeper } from './zookeeper';

let nodes, url;
beforeAll(async () => {
  const ids = [1, 2, 3];
  const settings = { tickTime: 2000, initLimit: 10, syncLimit: 5, '4lw.commands.whitelist': 'srvr' };
  for (const id of ids) settings[`server.${id}`] = `127.0.0.1:${await freePort()}:${await freePort()}`;
  nodes = await Promise.all(ids.map((id) => startZooKeeper({ id, ...settings })));
  url = `zookeeper://${nodes.map(({ port }) => `127.0.0.1:${port}`)}`;
});
afterAll(() => Promise.all(nodes?.map((node) => node.stop()) ?? []));

async function nodeThatIs(mode) {
  for (const node of nodes) {
    const socket = connect(node.port, '127.0.0.1');
    socket.write('srvr');
    if ((await text(socket)).includes(`Mode: ${mode}`)) return node;
  }
  throw new Error(`No node is a ${mode}`);
}

it('with one node paused, 50 of 50 starts succeed', async () => {
  const paused = await nodeThatIs('follower');
  paused.pause();
  closeAfterTest(paused.resume);
  // Ten at a time, as ZooKeeper takes 60 connections from one address.
  for (let batch = 0; batch < 5; batch++) {
    const names = Array.from({ length: 10 }, (_, index) => `${batch}.${index}`);
    const started = await Promise.all(names.map((name) => provideAt(url, 'paused', {}, name)));
    await reaches(consumeAt(url, 'paused'), ...names);
    await Promise.all(started.map(({ app }) => app.close()));
  }
});

it('no call is lost when the leader is killed, and changes are seen afterwards', async () => {
  const [leaver] = await Promise.all(['a', 'b', 'c'].map((name) => provideAt(url, 'leader', {}, name)));
  const catalog = consumeAt(url, 'leader');
  await reaches(catalog, 'a', 'b', 'c');
  const load = steadyLoad(() => catalog.pick({ idempotent: false }));
  await (await nodeThatIs('leader')).stop();
  await provideAt(url, 'leader', {}, 'd');
  await leaver.server.offline();
  await reaches(catalog, 'b', 'c', 'd');
  await load.sees((reply) => reply === 'd');
  expect(await load.stop()).toEqual([]);
});
