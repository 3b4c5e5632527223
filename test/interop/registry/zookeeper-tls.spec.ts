import { once } from 'node:events';
import net from 'node:net';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { closeAfterTest, failureOf } from '../../support/app';
import { freePort } from '../../support/process';
import { eventually } from '../../support/time';
import { consumeAt, provideAt, reaches } from './catalogs';
import { makeIdentity } from './certificates';
import { startZooKeeper } from './zookeeper';

let zookeeper, server, client, secure, url;
beforeAll(async () => {
  [server, client] = await Promise.all(['server', 'client'].map(makeIdentity));
  const port = await freePort();
  // It demands a client's certificate by default.
  zookeeper = await startZooKeeper({
    serverCnxnFactory: 'org.apache.zookeeper.server.NettyServerCnxnFactory',
    secureClientPort: port,
    secureClientPortAddress: '127.0.0.1',
    'ssl.keyStore.location': server.both,
    'ssl.trustStore.location': client.cert,
  });
  secure = `zookeeper://127.0.0.1:${port}?tls=true&session=3000`;
  url = `${secure}&tls.servername=localhost&tls.ca=${server.cert}&tls.cert=${client.cert}&tls.key=${client.key}`;
});
afterAll(() => zookeeper?.stop());

it('a server and a client meet over mutual TLS, also after ZooKeeper has lost its data', async () => {
  await provideAt(url, 'secure', {}, 'before');
  const catalog = consumeAt(url, 'secure');
  await reaches(catalog, 'before');
  await zookeeper.stop();
  zookeeper.wipe();
  await zookeeper.start();
  await provideAt(url, 'secure', {}, 'after');
  await reaches(catalog, 'before', 'after');
  await reaches(consumeAt(zookeeper.url, 'secure'), 'before', 'after');
});

it.each([
  ['an unknown authority', () => `${secure}&tls.servername=localhost`, /self.signed certificate/],
  ['another name', () => url.replace('=localhost', '=other'), /not in the cert's altnames/],
  ['a missing file', () => url.replace(server.cert, '/no/such.pem'), /ENOENT.*such\.pem/],
  ['no certificate of its own', () => url.split('&tls.cert')[0], /alert|hung up/],
])('a server does not start with %s', async (_, urlOf, cause) => {
  expect((await failureOf(provideAt(`${urlOf()}&timeout=1500`, 'refused'))).message).toMatch(cause);
});

it("the relay on loopback hangs up on a caller that is not the transport's own", async () => {
  const listen = vi.spyOn(net.Server.prototype, 'listen');
  closeAfterTest(() => listen.mockRestore());
  await failureOf(consumeAt(url, 'none').pick());
  const { address, port } = listen.mock.contexts[0].address();
  const stranger = net.connect(port, address);
  await once(stranger, 'connect');
  await eventually(() => expect(stranger.resume().destroyed).toBe(true), 2000);
  expect(address).toBe('127.0.0.1');
});
