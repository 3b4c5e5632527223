import { credentials } from '@grpc/grpc-js';
import { TripleCode } from 'nestjs-triple';
import { mkdtempSync, readFileSync } from 'node:fs';
import { createServer as createHttpsServer } from 'node:https';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { all, connect, ECHO_PROTO, failureOf, serve } from '../support/app';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { run } from '../support/process';
import { proxyTo } from '../support/tunnel';

const folder = mkdtempSync(join(tmpdir(), 'tls-'));
const identities = {};
beforeAll(async () => {
  for (const name of ['first', 'second', 'caller']) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`;
    await run('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'], {
      cwd: folder,
    });
    identities[name] = {
      key: readFileSync(join(folder, `${name}.key`)),
      cert: readFileSync(join(folder, `${name}.pem`)),
    };
  }
});

const WhoCalls = controllerOf((_note, { peer }) => ({ text: peer.certificate?.subject.CN ?? 'anonymous' }));
const callWith = (url, tls, options = {}) =>
  connect(`https://${url}`, { tls, ...options }).send('test.Echo/Unary', {});

describe('TLS', () => {
  it('serves HTTP/2 and HTTP/1.1 by ALPN', async () => {
    const { url } = await serve(WhoCalls, { tls: identities.first });
    for (const [flag, version] of [
      ['--http2', '2'],
      ['--http1.1', '1.1'],
    ]) {
      const args = [
        '-sS',
        flag,
        '--noproxy',
        '*',
        '--cacert',
        'first.pem',
        '-H',
        'content-type: application/json',
        '-d',
        '{}',
        '-w',
        ' %{http_version}',
      ];
      expect((await run('curl', [...args, `https://${url}/test.Echo/Unary`], { cwd: folder })).stdout).toBe(
        `{"text":"anonymous"} ${version}`,
      );
    }
  });

  it("demands a client's certificate, and puts it on the context", async () => {
    const { first, caller } = identities;
    const { url } = await serve(WhoCalls, { tls: { ...first, ca: caller.cert, requestCert: true } });
    for (const options of [{}, { protocol: 'http', httpVersion: '1.1' }]) {
      expect(await all(callWith(url, { ca: first.cert, ...caller }, options))).toMatchObject([
        { text: 'caller' },
      ]);
      expect(
        (await failureOf(callWith(url, { ca: first.cert }, { ...options, connectTimeout: 0 }))).code,
      ).toBe(TripleCode.UNAVAILABLE);
    }
    const client = grpcClient(url, {
      credentials: credentials.createSsl(first.cert, caller.key, caller.cert),
      'grpc.ssl_target_name_override': 'localhost',
    });
    expect((await grpcCall(client, 'unary', [{}]).done).replies).toMatchObject([{ text: 'caller' }]);
  });

  it.each([{}, { protocol: 'http', httpVersion: '1.1' }])(
    "checks the server's name through a proxy and a Unix socket, or the authority in its place (%j)",
    async (form) => {
      const { first } = identities;
      const call = (url, options) => callWith(url, { ca: first.cert }, { ...form, ...options });
      const proxy = (await proxyTo((await serve(WhoCalls, { tls: first })).port)).url;
      expect((await failureOf(call('orders.invalid', { proxy }))).message).toContain(
        'orders.invalid. is not in',
      );
      expect(await all(call('orders.invalid', { proxy, authority: 'localhost:1' }))).toHaveLength(1);
      const url = `unix:${join(folder, 'tls.sock')}`;
      await serve(WhoCalls, { tls: first, url });
      expect(
        await all(connect(url, { ...form, tls: { ca: first.cert } }).send('test.Echo/Unary', {})),
      ).toHaveLength(1);
    },
  );

  it('is served on both addresses of localhost', async () => {
    const { port } = await serve(WhoCalls, { tls: identities.first, url: 'localhost:0' });
    const hosts = Object.values(networkInterfaces())
      .flat()
      .some(({ address }) => address === '::1')
      ? ['127.0.0.1', '[::1]']
      : ['127.0.0.1'];
    for (const host of hosts)
      expect(
        await all(callWith(`${host}:${port}`, { ca: identities.first.cert }, { authority: 'localhost' })),
      ).toHaveLength(1);
  });

  it('runs inside the TLS of an https:// proxy, if the system trusts that', async () => {
    const { first, second } = identities;
    const { url, port } = await serve(WhoCalls, { tls: first });
    const proxy = `https://${(await proxyTo(port, { server: createHttpsServer(second) })).url}`;
    expect((await failureOf(callWith(url, { ca: first.cert }, { proxy }))).message).toContain('self-signed');
    const options = { url: `https://${url}`, proxy, protoPath: ECHO_PROTO, tls: { ca: String(first.cert) } };
    const program = `new (require('nestjs-triple').TripleClient)(${JSON.stringify(options)})
      .send('test.Echo/Unary', {}).subscribe(({ text }) => console.log(text))`;
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: join(folder, 'second.pem') };
    expect((await run(process.execPath, ['-e', program], { env })).stdout).toBe('anonymous\n');
  });

  it('reloads its certificate without dropping connections', async () => {
    const { first, second } = identities;
    const { url, server } = await serve(WhoCalls, { tls: first });
    const established = callWith(url, { ca: first.cert });
    await all(established);
    server.reloadTls(second);
    expect([await all(established), await all(callWith(url, { ca: second.cert }))].flat()).toHaveLength(2);
    expect((await failureOf(callWith(url, { ca: first.cert }))).message).toContain('self-signed certificate');
  });
});
