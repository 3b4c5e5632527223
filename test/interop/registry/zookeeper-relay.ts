import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { closeAfterTest } from '../../support/app';

/** A way to ZooKeeper that can stop carrying bytes without closing anything, or refuse connections. */
export async function relayTo({ port }, host = '127.0.0.1') {
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return void near.destroy();
    const far = connect(port, '127.0.0.1');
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
