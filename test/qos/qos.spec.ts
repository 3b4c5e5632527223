import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import { hostname } from 'node:os';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve } from '../support/app';
import { dubboFrame, rawPeer } from '../support/dubbo-wire';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { freePort } from '../support/process';
import { eventually } from '../support/time';
import { http2Session, listen } from '../support/wire';
import { ask, exchange, type } from './qos-client';

async function serveQos(controller = EchoController, options = {}) {
  const qos = await freePort();
  return { ...(await serve(controller, { qos: { host: '127.0.0.1', port: qos }, ...options })), qos };
}

const probes = (port) => Promise.all(['live', 'startup', 'ready'].map((name) => ask(port, `GET /${name}`)));

describe('the QoS probes', () => {
  it('follow the health of the whole server', async () => {
    const { qos, server } = await serveQos();
    expect(await probes(qos)).toEqual(['200 true', '200 true', '200 true']);
    server.health.set('', 'NOT_SERVING');
    expect(await probes(qos)).toEqual(['200 true', '200 true', '503 false']);
  });

  // Retried, as a machine that pauses for 500 ms before the request is written rightly gets the greeting.
  it('are not greeted after the event loop was blocked', { retry: 2 }, async () => {
    const { qos } = await serveQos();
    const socket = dial(qos, '127.0.0.1');
    await once(socket, 'connect');
    // By the time a later connection is answered, this one has been accepted.
    await ask(qos, 'GET /live');
    await setImmediate();
    socket.write('GET /live HTTP/1.1\r\n\r\n');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200 [^]*true$/);
  });

  it('say live alone while the server is registering', async () => {
    const [silent, port] = [await listen(createServer()), await freePort()];
    const registry = `zookeeper://${silent}?timeout=1500`;
    const start = failureOf(
      serve(EchoController, {
        qos: { host: '127.0.0.1', port },
        registry,
        application: 'a',
        withdrawalDelay: 0,
      }),
    );
    await eventually(async () => expect(await probes(port)).toEqual(['200 true', '503 false', '503 false']));
    await start;
    expect(await exchange(port, 'live\n')).toBe('');
  });

  it('say live but not ready until the last call has ended, and then the port closes', async () => {
    let finish;
    const controller = controllerOf(() => new Promise((resolve) => (finish = resolve)));
    const { qos, app, url } = await serveQos(controller, { gracePeriod: 600_000 });
    const reply = all(connect(url).getService('test.Echo').unary({}));
    await eventually(() => expect(finish).toBeDefined());
    const closed = app.close();
    await eventually(async () => expect(await probes(qos)).toEqual(['200 true', '200 true', '503 false']));
    expect(await ask(qos, 'GET /online')).toBe('500 The server is shutting down');
    finish({});
    await Promise.all([reply, closed]);
    expect(await exchange(qos, 'live\n')).toBe('');
  });
});

describe('QoS', () => {
  it('stops the start if its port is taken', async () => {
    const { qos } = await serveQos();
    const error = await failureOf(serve(EchoController, { qos: { host: '127.0.0.1', port: String(qos) } }));
    expect(error.message).toMatch(/option qos .* already in use/);
  });

  it('answers a script that closes its side at once, and lines that arrive in pieces', async () => {
    const { qos } = await serveQos();
    expect(await exchange(qos, 'offline test.*\nready\n')).toBe('OK\r\ndubbo>true\r\ndubbo>');
    const socket = dial(qos, '127.0.0.1');
    closeAfterTest(() => socket.destroy());
    let received = '';
    socket.on('data', (chunk) => (received += chunk));
    await eventually(() => expect(received).toMatch(/^Commands: live.*\r\ndubbo>$/));
    socket.write('\nli');
    await eventually(() => expect(received).toMatch(/dubbo>dubbo>$/));
    socket.write('ve\r\n');
    await eventually(() => expect(received).toMatch(/dubbo>true\r\ndubbo>$/));
  });

  it("answers Node's fetch, and the names of this machine", async () => {
    const { qos } = await serveQos();
    const reply = await fetch(`http://127.0.0.1:${qos}/offline`, { method: 'POST' });
    expect([reply.status, await reply.text()]).toEqual([200, 'OK']);
    const powerShell = { 'user-agent': 'Mozilla/5.0 (Windows NT 10.0; en-US) WindowsPowerShell/5.1' };
    const hosts = ['LOCALHOST', `[::1]:${qos}`, '0.0.0.0:1', hostname()].map((host) => ({ host }));
    for (const headers of [powerShell, ...hosts])
      expect(await ask(qos, 'GET /offline', { headers })).toBe('200 OK');
  });

  it.each([
    { origin: 'null' },
    { referer: 'http://page.example/' },
    { 'sec-fetch-site': 'cross-site' },
    { 'user-agent': 'Mozilla/5.0 (Macintosh) Safari/605.1.15' },
    { host: 'localhost.page.example:22222' },
    { 'x-forwarded-for': '198.51.100.7' },
  ])('gives a request with %j the probes alone', async (headers) => {
    const { qos, logs } = await serveQos();
    for (const command of ['offline', 'online', 'gracefulShutdown', 'ls'])
      expect(await ask(qos, `POST /${command}`, { headers })).toBe('403');
    expect(await ask(qos, 'GET /ready', { headers })).toBe('200 true');
    expect(logs[0]).toMatch(/^The QoS command offline from 127.0.0.1 was refused: it/);
  });

  it.each([
    ['HTTP', 'OPTIONS / HTTP/1.1\r\n\r\n'],
    ['TLS', '\x16\x03\x01\x02\x00\n'],
    ['a line that is too long', `${'x'.repeat(2049)}\n`],
  ])('runs no line that follows %s', async (_, beginning) => {
    const { qos } = await serveQos();
    expect(await exchange(qos, `${beginning}offline\n`, { end: false })).toBe('');
  });

  it('refuses a bad pattern or form, and goes on', async () => {
    const { qos, logs } = await serveQos();
    expect(await ask(qos, 'GET /offline?a=%0Ax)(')).toMatch(/^500 Invalid regular expression/);
    expect(logs).toEqual([expect.stringMatching(/^The QoS command offline "\\nx\)\(" .* failed: .*$/)]);
    const headers = { 'content-type': 'multipart/form-data; boundary=b' };
    expect(await ask(qos, 'POST /offline', { headers, body: 'torn' })).toBe('400');
    expect(await ask(qos, 'POST /offline', { body: `a=${'x'.repeat(65_535)}` })).toBe('400');
    expect(await type(qos, ['live'])).toEqual(['true', 'BYE!\n']);
  });

  it('answers a probe however many connections are idle', async () => {
    const { qos } = await serveQos();
    const idle = Array.from({ length: 101 }, () => dial(qos, '127.0.0.1').resume());
    closeAfterTest(() => idle.forEach((socket) => socket.destroy()));
    await eventually(() => expect(idle.filter((socket) => socket.destroyed)).toHaveLength(1));
    expect(await ask(qos, 'GET /live')).toBe('200 true');
  });

  it('turns connected callers away with gracefulShutdown, and keeps serving', async () => {
    const { qos, url, port } = await serveQos(EchoController, { dubbo: true });
    const session = http2Session(url);
    const dubbo = rawPeer(port);
    dubbo.socket.write(dubboFrame(0xe2, 1, Buffer.from('N')));
    await once(session, 'remoteSettings');
    await eventually(() => expect(dubbo.frames).toHaveLength(1));
    const goaway = once(session, 'goaway');
    expect(await ask(qos, 'GET /gracefulShutdown')).toBe('200 OK');
    await goaway;
    await eventually(() => expect(dubbo.frames[1]).toMatchObject({ flags: 0xa2, text: '\x01R' }));
    expect(await all(connect(url).getService('test.Echo').unary({ text: 'a' }))).toMatchObject([
      { text: 'a' },
    ]);
    expect(dubbo.socket.readableEnded).toBe(false);
    await ask(qos, 'GET /online');
    await eventually(() => expect(dubbo.socket.readableEnded).toBe(true));
  });
});
