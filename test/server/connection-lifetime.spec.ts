import { TripleCode } from 'nestjs-triple';
import { once } from 'node:events';
import { connect as dial } from 'node:net';
import { NEVER, startWith, Subject } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { eventually, sleep } from '../support/time';
import { grpcHeaders, http2Session, noteFrame, rawCall, relay } from '../support/wire';

const Quiet = controllerOf(() => NEVER.pipe(startWith({})));
const ours = (options) => (url) => {
  const echo = connect(url, options).getService('test.Echo');
  return () => all(echo.unary({}));
};
const grpcJs = (url) => {
  const client = grpcClient(url);
  return async () => expect((await grpcCall(client, 'unary', [{}]).done).code).toBe(0);
};

describe('maxConnectionAge', () => {
  it.each([
    ['HTTP/2', ours({}), 4],
    ['HTTP/1.1', ours({ protocol: 'http', httpVersion: '1.1' }), 1],
    ['grpc-js', grpcJs, 1],
  ])('moves a busy caller (%s) to new connections, and loses no call', async (_name, open, atOnce) => {
    const ports = new Set();
    const controller = controllerOf((note, { peer }) => (ports.add(peer.port), note));
    const call = open((await serve(controller, { maxConnectionAge: 100 })).url);
    for (const end = Date.now() + 20_000; ports.size < 4 && Date.now() < end;)
      await Promise.all(Array.from({ length: atOnce }, call));
    expect(ports.size).toBeGreaterThanOrEqual(4);
  });

  it('says why, as gRPC servers do', async () => {
    const session = http2Session((await serve(EchoController, { maxConnectionAge: 50 })).url);
    const [code, , reason] = await once(session, 'goaway');
    expect([code, String(reason)]).toEqual([0, 'max_age']);
  });

  it('lets a quiet stream run on, with keepalive on both sides', async () => {
    const keepalive = { keepaliveInterval: 20, keepaliveTimeout: 1000 };
    const replies = new Subject();
    const server = { ...keepalive, maxConnectionAge: 300 };
    const { url, frames } = await relay(
      (
        await serve(
          controllerOf(() => replies),
          server,
        )
      ).url,
    );
    const received = all(connect(url, keepalive).getService('test.Echo').serverStream({}));
    await eventually(() => expect(replies.observed).toBe(true));
    await eventually(() => expect(frames.map(({ type }) => type)).toContain('GOAWAY'));
    await sleep(1200);
    replies.next({ text: 'late' });
    replies.complete();
    expect(await received).toMatchObject([{ text: 'late' }]);
  });

  it('cuts it after maxConnectionAgeGrace', async () => {
    const { echo } = await serveEcho(Quiet, { server: { maxConnectionAge: 200, maxConnectionAgeGrace: 50 } });
    expect((await failureOf(echo.serverStream({}))).code).toBe(TripleCode.UNAVAILABLE);
  });
});

it("a server's keepalive ends the calls of a caller that has vanished", async () => {
  const replies = new Subject();
  const options = { keepaliveInterval: 20, keepaliveTimeout: 500 };
  const { url, links } = await relay(
    (
      await serve(
        controllerOf(() => replies),
        options,
      )
    ).url,
  );
  connect(url)
    .getService('test.Echo')
    .serverStream({})
    .subscribe({ error() {} });
  await eventually(() => expect(replies.observed).toBe(true));
  links[0].isSilent = true;
  await eventually(() => expect(replies.observed).toBe(false));
});

it.each([{}, { protocol: 'http', httpVersion: '1.1' }])('0 is no limit on either side (%j)', async (form) => {
  const keepalive = { keepaliveInterval: 0, keepaliveTimeout: 0 };
  const server = {
    ...keepalive,
    handshakeTimeout: 0,
    requestTimeout: 0,
    idleTimeout: 0,
    maxConnectionAge: 0,
  };
  const ports = new Set();
  const controller = controllerOf(async (_note, { peer }) => (ports.add(peer.port), sleep(30, {})));
  const { echo } = await serveEcho(controller, {
    server,
    client: { ...form, ...keepalive, connectTimeout: 0 },
  });
  for (let call = 0; call < 2; call++) {
    await all(echo.unary({ text: 'x'.repeat(4 << 20) }));
    await sleep(30);
  }
  expect(ports.size).toBe(1);
});

it('a call that runs longer than idleTimeout and requestTimeout keeps its connection', async () => {
  const slow = controllerOf((note) => sleep(900, note));
  const session = http2Session((await serve(slow, { idleTimeout: 500, requestTimeout: 500 })).url);
  const events = [];
  session.on('goaway', (_code, _lastStreamId, reason) => events.push(String(reason)));
  events.push((await rawCall(session, grpcHeaders('Unary'), noteFrame({}))).status);
  await eventually(() => expect(events.slice(0, 2)).toEqual([0, 'max_idle']));
});

it('an HTTP/1.1 call that is running when the server closes gets its reply', async () => {
  const replies = new Subject();
  const { echo, app, server } = await serveEcho(
    controllerOf(() => replies),
    {
      server: { gracePeriod: 600_000 },
      client: { protocol: 'http', httpVersion: '1.1' },
    },
  );
  const listener = server.unwrap();
  const received = all(echo.unary({}));
  await eventually(() => expect(replies.observed).toBe(true));
  const closed = app.close();
  await eventually(() => expect(listener.listening).toBe(false));
  replies.next({ text: 'late' });
  replies.complete();
  expect(await received).toMatchObject([{ text: 'late' }]);
  await closed;
});

it('an idle HTTP/1.1 connection does not make a closing server wait for gracePeriod', async () => {
  const { app, port } = await serve(EchoController, { gracePeriod: 600_000 });
  const socket = dial(port, '127.0.0.1');
  closeAfterTest(() => socket.destroy());
  socket.write(
    'POST /test.Echo/Unary HTTP/1.1\r\nhost: a\r\ncontent-type: application/json\r\ncontent-length: 2\r\n\r\n{}',
  );
  expect(String(await once(socket, 'data'))).toContain('keep-alive');
  await Promise.all([app.close(), once(socket.resume(), 'close')]);
});
