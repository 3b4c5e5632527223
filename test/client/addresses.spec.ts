import { TripleCode } from 'nestjs-triple';
import { once } from 'node:events';
import { existsSync, linkSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttp1Server } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { createServer } from 'node:net';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { eventually } from '../support/time';
import { proxyTo } from '../support/tunnel';
import { listen, noteFrame, replyOk, scriptedServer } from '../support/wire';

const FORMS = [{}, { protocol: 'http', httpVersion: '2' }, { protocol: 'http', httpVersion: '1.1' }];
const hasIpv6 = Object.values(networkInterfaces()).some((list) => list.some((i) => i.address === '::1'));
const unary = (url, options = {}) => connect(url, options).getService('test.Echo').unary({ text: 'hi' });
const expectEcho = async (url, options = {}) =>
  expect(await all(unary(url, options))).toMatchObject([{ text: 'hi' }]);

function socketPath() {
  const folder = mkdtempSync(join(tmpdir(), 'triple-'));
  closeAfterTest(() => rmSync(folder, { recursive: true }));
  return join(folder, 'app.sock');
}

/** Refuses every call, and notes where it was addressed. */
async function ingress({ httpVersion }) {
  const seen = [];
  const server = (httpVersion === '1.1' ? createHttp1Server : createHttp2Server)((request, response) => {
    seen.push([request.headers[':authority'] ?? request.headers.host, request.url]);
    response.writeHead(403).end();
  });
  const url = await listen(server);
  return { url, port: Number(url.split(':')[1]), seen };
}

describe.each(FORMS)('a client with %j', (form) => {
  it('sends the path prefix and the authority', async () => {
    const { url, port, seen } = await ingress(form);
    await failureOf(unary(`http://${url}/orders/`, form));
    await failureOf(unary(url, { ...form, authority: 'orders.internal' }));
    await failureOf(unary(`dns:///localhost:${port}`, form));
    expect(seen).toEqual([
      [url, '/orders/test.Echo/Unary'],
      ['orders.internal', '/test.Echo/Unary'],
      [`localhost:${port}`, '/test.Echo/Unary'],
    ]);
  });

  it('calls through a Unix socket', async () => {
    const path = socketPath();
    const { server } = await serve(EchoController, { url: `unix://${path}` });
    expect(server.address().socketPath).toBe(path);
    await expectEcho(`unix:${path}`, form);
  });

  it('tunnels through a proxy, which is left to find the host', async () => {
    const proxy = await proxyTo((await serve(EchoController)).port);
    await expectEcho('orders.invalid:7', { ...form, proxy: `http://me:100%@${proxy.url}` });
    expect(proxy.requests).toEqual([{ url: 'orders.invalid:7', authorization: `Basic ${btoa('me:100%')}` }]);
  });

  it('says why a proxy opened no tunnel, without its password', async () => {
    const refusing = (await proxyTo(0, { status: 407 })).url;
    const silent = await listen(createServer());
    for (const [proxy, reason, connectTimeout] of [
      [refusing, 'it answered HTTP 407', 0],
      [silent, 'no answer within connectTimeout (300 ms)', 300],
    ]) {
      const call = unary('orders.invalid:7', { ...form, proxy: `me:secret@${proxy}`, connectTimeout });
      expect(await failureOf(call)).toMatchObject({
        code: TripleCode.UNAVAILABLE,
        message: `Cannot connect to orders.invalid:7: the proxy ${proxy} opened no tunnel: ${reason}`,
      });
    }
  });

  it('closes while it is still connecting', async () => {
    const silent = createServer((socket) => socket.resume());
    const client = connect('orders.invalid:7', { ...form, proxy: await listen(silent), connectTimeout: 0 });
    const failure = failureOf(client.send('test.Echo/Unary', {}));
    const [socket] = await once(silent, 'connection');
    await Promise.all([client.close(), once(socket, 'close')]);
    expect((await failure).code).toBe(TripleCode.UNAVAILABLE);
  });
});

describe('a client', () => {
  it("keeps the bytes that a server sent along with the proxy's answer", async () => {
    const url = await scriptedServer((stream) => replyOk(stream.resume(), noteFrame({ text: 'hi' })));
    const proxy = await proxyTo(Number(url.split(':')[1]), { waitsForServer: true });
    await expectEcho(url, { proxy: proxy.url });
  });

  it('opens at most 256 HTTP/1.1 sockets, and queues the other calls', async () => {
    const { promise: released, resolve: release } = withResolvers();
    const ports = [];
    const controller = controllerOf(async (note, { peer }) => (ports.push(peer.port), await released, note));
    const echo = connect((await serve(controller)).url, FORMS[2]).getService('test.Echo');
    const replies = Promise.all(Array.from({ length: 300 }, () => all(echo.unary({}))));
    await eventually(() => expect(ports.length).toBeGreaterThanOrEqual(256));
    release();
    expect([(await replies).length, new Set(ports).size]).toEqual([300, 256]);
  });

  it.each([
    [{ authority: 'a b' }, 'Cannot read the authority "a b"'],
    [{ proxy: 'socks5://me:secret@a:1' }, 'Cannot read the proxy "socks5://…@a:1"'],
  ])('refuses %j at once', (options, message) => {
    expect(() => connect('orders.invalid:7', options)).toThrow(message);
  });
});

describe('a server', () => {
  it('on localhost answers at each loopback address of the machine, until it closes', async () => {
    const { port, app } = await serve(EchoController, { url: 'localhost:0' });
    const urls = (hasIpv6 ? ['127.0.0.1', '[::1]'] : ['127.0.0.1']).map((host) => `${host}:${port}`);
    for (const url of urls) await expectEcho(url);
    await expect(serve(EchoController, { url: `localhost:${port}` })).rejects.toThrow('already in use');
    await app.close();
    for (const url of urls) await serve(EchoController, { url });
  });

  it('on a Unix socket answers grpc-js, and removes the file when it closes', async () => {
    const path = socketPath();
    const { app } = await serve(EchoController, { url: `unix:${path}` });
    expect(await grpcCall(grpcClient(`unix:${path}`), 'unary', [{}]).done).toMatchObject({ code: 0 });
    await app.close();
    expect(existsSync(path)).toBe(false);
  });

  it('replaces the socket file of a dead process, but not a live one or another kind of file', async () => {
    const [live, dead, other] = [socketPath(), socketPath(), socketPath()];
    const { app } = await serve(EchoController, { url: `unix:${live}` });
    writeFileSync(other, 'mine');
    for (const path of [live, other])
      await expect(serve(EchoController, { url: `unix:${path}` })).rejects.toThrow('already in use');
    expect(readFileSync(other, 'utf8')).toBe('mine');
    await expectEcho(`unix:${live}`);
    linkSync(live, dead);
    await app.close();
    await serve(EchoController, { url: `unix:${dead}` });
    await expectEcho(`unix:${dead}`);
  });

  it('does not serve https:// in the clear, or drop a path in silence', async () => {
    expect((await failureOf(serve(EchoController, { url: 'https://127.0.0.1:0' }))).message).toContain(
      'the option tls',
    );
    const { logs } = await serve(EchoController, { url: 'http://127.0.0.1:0/orders' });
    expect(logs).toEqual([expect.stringContaining('path and parameters are not used')]);
  });
});

function withResolvers() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}
