import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { failureOf } from '../../support/app';
import { steadyLoad } from '../../support/load';
import { sleep } from '../../support/time';
import { listen } from '../../support/wire';
import { consumeAt, provideAt, reaches } from './catalogs';
import { makeIdentity } from './certificates';
import { startNacos } from './nacos';

const JAVA = 'nacos.remote.client.rpc.tls';
let server, client;
beforeAll(async () => void ([server, client] = await Promise.all(['server', 'client'].map(makeIdentity))));

const refusalOf = async (url) => (await failureOf(provideAt(`${url}&timeout=2000`, 'refused'))).message;

describe('with TLS and a login whose tokens last 2 s', () => {
  let nacos, trusting;
  beforeAll(async () => {
    nacos = await startNacos({ tls: server, password: 'secret', tokenSeconds: 2 });
    trusting = `tls=true&tls.ca=${server.cert}&tls.servername=localhost&username=nacos&password=secret`;
  });
  afterAll(() => nacos?.stop());

  it('logs in again when its token has expired', async () => {
    const registry = `${nacos.url}?${trusting}&tls.login=false`;
    await provideAt(registry, 'token', {}, 'early');
    const catalog = consumeAt(registry, 'token');
    const load = steadyLoad(() => catalog.pick());
    await load.sees((reply) => reply === 'early');
    await sleep(3500);
    // Another application: the consumer has to read the mapping and subscribe anew.
    await provideAt(registry, 'token', { application: 'latecomer', registerMode: 'instance' }, 'late');
    await load.sees((reply) => reply === 'late');
    expect(await load.stop()).toEqual([]);
  });

  it('logs in over HTTPS, and never falls back to HTTP', async () => {
    const identity = { cert: readFileSync(server.cert), key: readFileSync(server.key) };
    const gateway = createServer(identity, (near) => {
      const far = connect(nacos.port, '127.0.0.1').on('error', () => undefined);
      near
        .on('error', () => undefined)
        .pipe(far)
        .pipe(near);
    });
    const registry = `nacos://${await listen(gateway)}?${trusting}&grpcPort=${nacos.port + 1000}`;
    await provideAt(registry, 'https');
    await reaches(consumeAt(registry, 'https'), 'none');
    expect(await refusalOf(`${nacos.url}?${trusting}`)).toContain('add tls.login=false');
  });

  it('checks the certificate and its name', async () => {
    expect(await refusalOf(`${nacos.url}?tls=true&tls.servername=localhost`)).toMatch(/self.signed/);
    expect(await refusalOf(`${nacos.url}?tls=true&tls.ca=${server.cert}`)).toMatch(/altnames/);
  });
});

describe('with mutual TLS', () => {
  let nacos;
  beforeAll(async () => void (nacos = await startNacos({ tls: { ...server, ca: client.cert } })));
  afterAll(() => nacos?.stop());

  it("takes our parameters and Java's, and fails without a certificate", async () => {
    const url = nacos.url.replace('127.0.0.1', 'localhost');
    const oneWay = `${url}?tls=true&tls.ca=${server.cert}`;
    const java = Object.entries({
      enable: true,
      mutualAuth: true,
      trustCollectionChainPath: `file:${server.cert}`,
      certChainFile: `file:${client.cert}`,
      certPrivateKey: `file:${client.key}`,
    }).map(([name, value]) => `${JAVA}.${name}=${value}`);
    const { logs } = await provideAt(`${url}?${java.join('&')}`, 'mutual');
    await reaches(consumeAt(`${oneWay}&tls.cert=${client.cert}&tls.key=${client.key}`, 'mutual'), 'none');
    expect(logs).toEqual([]);
    expect(await refusalOf(oneWay)).toContain('Cannot reach Nacos');
  });
});
