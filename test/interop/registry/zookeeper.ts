import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createClient } from 'node-zookeeper-client';
import { closeClient } from '../../../lib/registry/zookeeper/zookeeper-client';
import { freePort, start } from '../../support/process';
import { eventually } from '../../support/time';
import { peerClasspath } from '../java/java-peer';
import { JVM_FLAGS } from '../support/build';

/** A real ZooKeeper server on loopback. `more` adds to its settings; with an `id`, it is one node of an ensemble. */
export async function startZooKeeper({ id = undefined, ...more } = {}) {
  const [port, folder, classpath] = [
    await freePort(),
    mkdtempSync(join(tmpdir(), 'zookeeper-')),
    await peerClasspath('3.3'),
  ];
  const settings = {
    tickTime: 500,
    dataDir: join(folder, 'data'),
    clientPort: port,
    clientPortAddress: '127.0.0.1',
    'admin.enableServer': false,
    forceSync: 'no',
    ...more,
  };
  if (id) {
    mkdirSync(settings.dataDir);
    writeFileSync(join(settings.dataDir, 'myid'), String(id));
  }
  writeFileSync(
    join(folder, 'zoo.cfg'),
    Object.entries(settings)
      .map((entry) => entry.join('='))
      .join('\n'),
  );
  let server;
  /** Each use has a session to itself, so that a restart of the server breaks nothing. */
  async function use(action) {
    const client = createClient(`127.0.0.1:${port}`);
    client.connect();
    // A server that is still starting may accept the socket and never answer.
    await once(client, 'connected', { signal: AbortSignal.timeout(5000) }).catch((error) => {
      void closeClient(client);
      throw error;
    });
    const ask = (operation, ...args) => promisify(client[operation].bind(client))(...args);
    return action(ask).finally(() => client.close());
  }
  const put = (path, text = '', acl = undefined) =>
    use(async (ask) => {
      await ask('mkdirp', path.slice(0, path.lastIndexOf('/')) || '/dubbo');
      if (await ask('exists', path)) await ask('setData', path, Buffer.from(text));
      else await ask('create', path, Buffer.from(text), acl);
    });
  const remove = (path) => use((ask) => ask('remove', path, -1));
  const zookeeper = {
    url: `zookeeper://127.0.0.1:${port}`,
    port,
    put,
    remove,
    read: (path) => use(async (ask) => String(await ask('getData', path))),
    children: (path) => use(async (ask) => ((await ask('exists', path)) ? ask('getChildren', path) : [])),
    putRule: (key, text, group = 'dubbo') => put(`/dubbo/config/${group}/${key}`, text),
    removeRule: (key, group = 'dubbo') => remove(`/dubbo/config/${group}/${key}`),
    putMapping: (service, text) => put(`/dubbo/mapping/${service}`, text),
    readMapping: (service) => zookeeper.read(`/dubbo/mapping/${service}`),
    removeMapping: (service) => remove(`/dubbo/mapping/${service}`),
    async start() {
      server = start('java', [
        ...JVM_FLAGS,
        '-cp',
        classpath,
        `org.apache.zookeeper.server.${id ? 'quorum.QuorumPeerMain' : 'ZooKeeperServerMain'}`,
        join(folder, 'zoo.cfg'),
      ]);
      await eventually(() => use(async () => undefined), 60_000);
    },
    stop: () => server.stop(),
    /** Freezes the process, as a long garbage collection does. */
    pause: () => server.child.kill('SIGSTOP'),
    resume: () => server.child.kill('SIGCONT'),
    wipe: () => rmSync(settings.dataDir, { recursive: true }),
  };
  await zookeeper.start();
  return zookeeper;
}
