import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, start } from '../../support/process';
import { eventually } from '../../support/time';
import { peerClasspath } from '../java/java-peer';
import { JVM_FLAGS } from '../support/build';

/** A real ZooKeeper server on loopback. */
export async function startZooKeeper() {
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
  };
  writeFileSync(
    join(folder, 'zoo.cfg'),
    Object.entries(settings)
      .map((entry) => entry.join('='))
      .join('\n'),
  );
  let server;
  const zookeeper = {
    url: `zookeeper://127.0.0.1:${port}`,
    async start() {
      server = start('java', [
        ...JVM_FLAGS,
        '-cp',
        classpath,
        'org.apache.zookeeper.server.ZooKeeperServerMain',
        join(folder, 'zoo.cfg'),
      ]);
      await eventually(async () => {
        const socket = connect(port, '127.0.0.1');
        await once(socket, 'connect');
        socket.destroy();
      }, 60_000);
    },
    stop: () => server.stop(),
    wipe: () => rmSync(settings.dataDir, { recursive: true }),
  };
  await zookeeper.start();
  return zookeeper;
}
