import { TripleCode } from 'nestjs-triple';
import { constants, createServer } from 'node:http2';
import { connect as dial } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { firstValueFrom, NEVER, startWith, Subject } from 'rxjs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { all, connect, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { eventually, never, sleep } from '../support/time';
import {
  grpcHeaders,
  http2Session,
  listen,
  noteFrame,
  rawCall,
  relay,
  replyOk,
  scriptedServer,
} from '../support/wire';

const Endless = controllerOf((request, _context, kind) =>
  kind === 'serverStream' ? NEVER.pipe(startWith({})) : request,
);

async function throughRelay(options, controller = Endless) {
  const link = await relay((await serve(controller)).url);
  const client = connect(link.url, options);
  return { ...link, client, echo: client.getService('test.Echo') };
}

/** A bidirectional call that stays open. `check` proves that it still works. */
function longLived(echo) {
  const requests = new Subject();
  const replies = echo.bidi(requests)[Symbol.asyncIterator]();
  return async function check() {
    const reply = replies.next();
    requests.next({ text: 'alive' });
    expect((await reply).value.text).toBe('alive');
  };
}

describe('a connection', () => {
  it('that has been idle for long is replaced before use', async () => {
    const { echo, links } = await throughRelay({ keepaliveInterval: 50 });
    await all(echo.unary({}));
    links[0].isSilent = true;
    await sleep(120);
    expect([await all(echo.unary({})), links].map(({ length }) => length)).toEqual([1, 2]);
  });

  it.each([
    ['goes silent', (link) => (link.isSilent = true), 'no answer to a ping'],
    ['is reset', (link) => link.cut(), 'Lost the connection'],
  ])(
    'that %s fails its calls with UNAVAILABLE, and the next call gets a new one',
    async (_name, harm, message) => {
      const { echo, links } = await throughRelay({ keepaliveInterval: 20, keepaliveTimeout: 500 });
      const replies = echo.serverStream({})[Symbol.asyncIterator]();
      await replies.next();
      harm(links[0]);
      expect(await failureOf(replies.next())).toMatchObject({
        code: TripleCode.UNAVAILABLE,
        message: expect.stringContaining(message),
      });
      expect(await all(echo.unary({}))).toHaveLength(1);
    },
  );

  it('may be destroyed again and again under fast pings', async () => {
    const { echo, client } = await serveEcho(Endless, { client: { keepaliveInterval: 1 } });
    for (let round = 0; round < 20; round++) {
      const replies = echo.serverStream({})[Symbol.asyncIterator]();
      await replies.next();
      await sleep(round % 4);
      client.unwrap().destroy();
      expect((await failureOf(replies.next())).code).toBe(TripleCode.UNAVAILABLE);
    }
  });

  it('is rotated before its stream ids run out', async () => {
    const { echo, client, links } = await throughRelay();
    await client.connect();
    client.unwrap().setNextStreamID(2 ** 31 - 9);
    const check = longLived(echo);
    await check();
    for (let call = 0; call < 10; call++) await all(echo.unary({}));
    await check();
    expect(links).toHaveLength(2);
  });

  it('never resets a finished stream', async () => {
    const { echo, frames } = await throughRelay({}, EchoController);
    for (let call = 0; call < 50; call++) await firstValueFrom(echo.unary({}));
    expect(frames.filter(({ type }) => type === 'RST_STREAM')).toEqual([]);
  });

  it.each([
    [20_000, 50],
    [3000, 3000],
  ])(
    'survives %i streams cancelled after one message, %i at a time',
    async (total, atOnce) => {
      const { echo } = await serveEcho(Endless);
      const check = longLived(echo);
      await check();
      for (let done = 0; done < total; done += atOnce)
        await Promise.all(Array.from({ length: atOnce }, () => firstValueFrom(echo.serverStream({}))));
      await check();
    },
    90_000,
  );
});

describe('a client', () => {
  it('loses nothing to a server that sends GOAWAY every ten calls', async () => {
    const [server, sessions] = [createServer(), new Set()];
    let served = 0;
    server.on('session', (session) => {
      let calls = 0;
      sessions.add(session.on('close', () => sessions.delete(session)));
      session.on('stream', (stream, headers) => {
        stream.on('error', () => undefined);
        if (headers[':path'].endsWith('Bidi'))
          return (stream.respond({ 'content-type': 'application/grpc' }), stream.pipe(stream));
        stream.resume().on('end', () => stream.destroyed || (served++, replyOk(stream, noteFrame({}))));
        if (++calls === 10) session.close();
      });
    });
    const echo = connect(await listen(server)).getService('test.Echo');
    const check = longLived(echo);
    await check();
    await Promise.all(
      Array.from({ length: 8 }, async () => {
        for (let call = 0; call < 25; call++) await all(echo.unary({}));
      }),
    );
    await check();
    expect(served).toBe(200);
    await eventually(() => expect(sessions.size).toBeLessThanOrEqual(2));
  });

  it('pings less often each time a server says too_many_pings', async () => {
    const [server, quietTimes] = [createServer(), []];
    server.on('session', (session) => {
      const openedAt = Date.now();
      session.on('stream', (stream) => stream.on('error', () => undefined));
      session.once('ping', () => {
        quietTimes.push(Date.now() - openedAt);
        session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM, 0, Buffer.from('too_many_pings'));
      });
    });
    const echo = connect(await listen(server), { keepaliveInterval: 100 }).getService('test.Echo');
    for (let call = 0; call < 3; call++)
      expect((await failureOf(echo.unary({}))).message).toContain('too_many_pings');
    // Only a lower bound, which a slow machine cannot break.
    expect(quietTimes[2]).toBeGreaterThan(350);
  });

  it('by default pings a quiet stream after a minute, and then never twice in five minutes', async () => {
    const { echo, frames, client } = await throughRelay();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    await echo.serverStream({})[Symbol.asyncIterator]().next();
    const session = client.unwrap();
    const ping = vi.spyOn(session, 'ping');
    const times = [];
    for (let seconds = 10; seconds <= 1200; seconds += 10) {
      vi.advanceTimersByTime(10_000);
      await setImmediate();
      if (ping.mock.calls.length === times.length) continue;
      times.push(seconds);
      // SETTINGS are answered in turn, and so after the ping.
      await new Promise((resolve) => session.settings({}, resolve));
    }
    expect(times[0]).toBeLessThanOrEqual(120);
    expect(
      frames.filter(({ type, sender }) => type === 'PING' && sender === 'client').length,
    ).toBeGreaterThan(2);
    expect(Math.min(...times.slice(1).map((time, index) => time - times[index]))).toBeGreaterThan(300);
  });

  it('replays a refused stream with its request', async () => {
    let refusals = 2;
    const url = await scriptedServer(async (stream) =>
      refusals-- > 0
        ? stream.close(constants.NGHTTP2_REFUSED_STREAM)
        : replyOk(stream, Buffer.concat(await stream.toArray())),
    );
    expect(
      await all(
        connect(url)
          .getService('test.Echo')
          .bidi([{ count: 1 }, { count: 2 }]),
      ),
    ).toMatchObject([{ count: 1 }, { count: 2 }]);
  });

  it("queues at the server's stream limit, on as many connections as it is given", async () => {
    let [active, peak] = [0, 0];
    const controller = controllerOf(
      async (note) => ((peak = Math.max(peak, ++active)), await sleep(30), active--, note),
    );
    const { echo } = await serveEcho(controller, {
      server: { maxConcurrentStreams: 2 },
      client: { connections: 3 },
    });
    expect((await Promise.all(Array.from({ length: 40 }, () => all(echo.unary({}))))).flat()).toHaveLength(
      40,
    );
    expect(peak).toBe(6);
  });
});

describe('a server', () => {
  it('lets a short call finish on close, and ends an endless one with UNAVAILABLE', async () => {
    let started = 0;
    const controller = controllerOf(
      (note, _context, kind) => (started++, kind === 'unary' ? sleep(200, note) : NEVER),
    );
    const { url, app } = await serve(controller, { gracePeriod: 1000 });
    const calls = ['unary', 'serverStream'].map((kind) => grpcCall(grpcClient(url), kind, [{}]).done);
    await connect(url).connect();
    await eventually(() => expect(started).toBe(2));
    await app.close();
    expect(await Promise.all(calls)).toMatchObject([
      { code: 0 },
      { code: TripleCode.UNAVAILABLE, details: 'The server is shutting down' },
    ]);
  });

  it('refuses calls past maxConcurrentCalls', async () => {
    const { echo } = await serveEcho(controllerOf(never), { server: { maxConcurrentCalls: 1 } });
    echo.unary({}).subscribe({ error() {} });
    expect(await failureOf(echo.unary({}))).toMatchObject({
      code: TripleCode.RESOURCE_EXHAUSTED,
      message: expect.stringContaining('maxConcurrentCalls'),
    });
  });

  it.each(['', 'PRI', 'PRI * HTTP/2.0\r\n', 'POST / HTTP/1.1\r\nx: ', '\x16\x03garbage\r\n\r\n'])(
    'drops a connection that says only %j',
    async (text) => {
      const { port } = await serve(EchoController, { handshakeTimeout: 100 });
      const socket = dial(port, '127.0.0.1')
        .on('error', () => undefined)
        .resume();
      socket.write(text);
      await eventually(() => expect(socket.destroyed).toBe(true));
    },
  );

  it('ends a request that trickles in, then closes the idle connection', async () => {
    const session = http2Session(
      (await serve(EchoController, { requestTimeout: 100, idleTimeout: 300 })).url,
    );
    expect((await rawCall(session, grpcHeaders('Unary'), Buffer.alloc(2), { end: false })).message).toContain(
      'requestTimeout',
    );
    await eventually(() => expect(session.destroyed).toBe(true));
  });
});
