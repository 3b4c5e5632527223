import { Module } from '@nestjs/common';
import { ClientProxy, ClientsModule } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { TripleClient, TripleCode, TripleMetadata, TripleModule } from 'nestjs-triple';
import { AsyncLocalStorage } from 'node:async_hooks';
import { createServer } from 'node:http';
import { constants } from 'node:http2';
import { map, retry, tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, ECHO_PROTO, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { inTurn, outcomeOf, skippableClock } from '../support/providers';
import { eventually, sleep } from '../support/time';
import { listen, noteFrame, relay, scriptedServer } from '../support/wire';

describe('TripleClient', () => {
  @Module({ providers: [{ provide: 'PROTO', useValue: ECHO_PROTO }], exports: ['PROTO'] })
  class ConfigModule {}

  it.each([
    (url) => TripleModule.register([{ name: 'ECHO', url, protoPath: ECHO_PROTO }]),
    (url) =>
      TripleModule.registerAsync([
        {
          name: 'ECHO',
          imports: [ConfigModule],
          inject: ['PROTO'],
          useFactory: async (protoPath) => ({ url: `tri://${url}`, protoPath }),
        },
      ]),
    (url) =>
      ClientsModule.register([
        {
          name: 'ECHO',
          customClass: TripleClient,
          options: { url: `HTTP://${url}/`, protoPath: ECHO_PROTO },
        },
      ]),
  ])('is injected, and closed with its module (%#)', async (register) => {
    const module = await Test.createTestingModule({
      imports: [register((await serve(EchoController)).url)],
    }).compile();
    const client = module.get('ECHO');
    const statuses = [];
    client.status.subscribe((status) => statuses.push(status));
    expect(client).toBeInstanceOf(ClientProxy);
    expect(await all(client.send('test.Echo/Unary', { text: 'hi' }))).toMatchObject([{ text: 'hi' }]);
    await module.close();
    expect(statuses).toEqual(['connected', 'disconnected']);
  });

  it('connects lazily, once, and again after a restart', async () => {
    const first = await serve(EchoController);
    const { url, links } = await relay(first.url);
    const client = connect(url);
    const events = [];
    for (const event of ['connect', 'disconnect']) client.on(event, () => events.push(event));
    const call = client.getService('test.Echo').unary({});
    await sleep(20);
    expect(links).toHaveLength(0);
    await Promise.all([all(call), all(call), all(client.send('test.Echo/ServerStream', { count: 2 }))]);
    expect(links).toHaveLength(1);
    expect(client.unwrap().remoteSettings.initialWindowSize).toBe(1 << 20);
    await first.app.close();
    expect((await failureOf(call)).code).toBe(TripleCode.UNAVAILABLE);
    await serve(EchoController, { url: first.url });
    await all(call);
    expect(events).toEqual(['connect', 'disconnect', 'connect']);
  });

  it('emits without a subscriber, and lets the call finish on close', async () => {
    const seen = [];
    const { client } = await serveEcho(
      controllerOf((note) => void seen.push(note.text)),
      { client: { gracePeriod: 5000 } },
    );
    client.emit('test.Echo/Unary', { text: 'event' });
    await client.close();
    expect(seen).toEqual(['event']);
  });

  it('says what is wrong with a url, a service or a pattern', async () => {
    expect(() => connect('ftp://user:secret@host')).toThrow('Cannot read the url "ftp://…@host"');
    const { client } = await serveEcho(EchoController);
    expect(() => client.getService('test.Nope')).toThrow('Unknown service "test.Nope"');
    expect((await failureOf(client.send('test.Echo/Nope', {}))).message).toContain('Unknown method "Nope"');
    expect((await failureOf(client.send('test.Echo/Unary', { count: 'x' }))).message).toContain('Note.count');
  });

  it('runs async interceptors in order, each call with its own metadata and async context', async () => {
    const storage = new AsyncLocalStorage();
    const interceptors = [
      async (call) => void call.metadata.set('id', await sleep(5).then(() => storage.getStore())),
      (call, next) => next().pipe(map((note) => ({ ...note, trailer: call.responseTrailers.get('seen') }))),
    ];
    const controller = controllerOf((_note, { metadata, responseTrailers }) => {
      responseTrailers.set('seen', metadata.get('id'));
      return { text: `${metadata.get('app')} ${metadata.get('id')}` };
    });
    const { echo } = await serveEcho(controller, { client: { interceptors, metadata: { app: 'shop' } } });
    const ids = ['1', '2', '3', '4'];
    const replies = await Promise.all(
      ids.map((id) =>
        storage.run(id, () =>
          all(echo.unary({}).pipe(map((note) => `${note.text} ${note.trailer} ${storage.getStore()}`))),
        ),
      ),
    );
    expect(replies.flat()).toEqual(ids.map((id) => `shop ${id} ${id} ${id}`));
  });

  it('lets an interceptor retry a streamed request, but not past the deadline', async () => {
    let calls = 0;
    const errors = [];
    const interceptors = [
      (_call, next) => next().pipe(tap({ error: ({ code }) => errors.push(code) }), retry()),
    ];
    const controller = controllerOf((notes, _context, kind) =>
      kind === 'unary' ? sleep(1000) : calls++ ? notes : Promise.reject(new Error('once')),
    );
    const { echo } = await serveEcho(controller, { client: { interceptors } });
    expect(await all(echo.bidi([{ count: 1 }]))).toMatchObject([{ count: 1 }]);
    expect((await failureOf(echo.unary({}, { timeout: 50 }))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
    expect(errors).toEqual([TripleCode.UNKNOWN, TripleCode.DEADLINE_EXCEEDED]);
  });
});

describe('metadata', () => {
  it('keeps letter case, repeated values and bytes', async () => {
    let received;
    const { echo } = await serveEcho(controllerOf((note, { metadata }) => ((received = metadata), note)));
    const metadata = new TripleMetadata({ traceId: 't', 'Raw-bin': Buffer.from('é') })
      .append('tag', 'a')
      .append('TAG', 'b');
    await all(echo.unary({}, { metadata }));
    expect([...received]).toEqual([
      ['traceId', 't'],
      ['Raw-bin', Buffer.from('é')],
      ['tag', 'a'],
      ['tag', 'b'],
    ]);
    expect([
      received.get('TRACEID'),
      received.getAll('Tag'),
      received.delete('tag'),
      received.has('tag'),
    ]).toEqual(['t', ['a', 'b'], true, false]);
  });
});

describe('unusual responses', () => {
  const grpc = { ':status': 200, 'content-type': 'application/grpc' };
  it.each([
    [{ ...grpc, ':status': 404, 'grpc-status': '12', 'grpc-message': '50% + more' }, 12, '50% + more'],
    [{ ...grpc, 'grpc-status': '17', 'grpc-message': 'business' }, 2, 'business'],
    [{ ':status': 503, 'content-type': 'text/html' }, 14, 'HTTP 503'],
    [{ ...grpc, 'grpc-status': '0' }, 12, 'exactly one reply'],
    [{ ...grpc, ':status': 503 }, 14, '(HTTP 503) ended without a grpc-status'],
    [grpc, 13, '(HTTP 200) ended without a grpc-status'],
    [{ ...grpc, 'content-type': 'application/grpc+thrift' }, 13, 'application/grpc+thrift'],
    [{ ':status': 200, 'content-type': 'text/plain', 'grpc-status': '5', 'grpc-message': 'gone' }, 5, 'gone'],
  ])('in trailers-only form: %o', async (headers, code, message) => {
    const echo = connect(
      await scriptedServer((stream) => stream.respond(headers, { endStream: true })),
    ).getService('test.Echo');
    expect(await failureOf(echo.unary({}))).toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
  });

  it.each([
    [constants.NGHTTP2_CANCEL, TripleCode.CANCELLED, 'cancelled the call'],
    [constants.NGHTTP2_ENHANCE_YOUR_CALM, TripleCode.RESOURCE_EXHAUSTED, 'ENHANCE_YOUR_CALM'],
    [constants.NGHTTP2_INADEQUATE_SECURITY, TripleCode.PERMISSION_DENIED, 'INADEQUATE_SECURITY'],
    [constants.NGHTTP2_INTERNAL_ERROR, TripleCode.INTERNAL, 'error code 2'],
    [500, TripleCode.RESOURCE_EXHAUSTED, 'thread pool is full'],
  ])('that are a reset with the code %i', async (reset, code, message) => {
    const client = connect(await scriptedServer((stream) => stream.close(reset)));
    expect(await failureOf(client.send('test.Echo/Unary', {}))).toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
  });

  it('that cancel the call at its deadline are a timeout', async () => {
    const skip = skippableClock();
    const url = await scriptedServer((stream) => (skip(600_000), stream.close(constants.NGHTTP2_CANCEL)));
    const error = await failureOf(connect(url).send('test.Echo/Unary', {}, { timeout: 600_000 }));
    expect(error.code).toBe(TripleCode.DEADLINE_EXCEEDED);
  });

  it('without trailers are never a success', async () => {
    const echo = connect(
      await scriptedServer((stream) => (stream.respond(grpc), stream.end(noteFrame({})))),
    ).getService('test.Echo');
    expect(await failureOf(echo.serverStream({}))).toMatchObject({
      code: 13,
      message: expect.stringContaining('without a status'),
    });
  });

  it.each([
    [404, '{"message":"no path","status":"404"}', 12, 'no path'],
    [404, '{"code":"not_found","message":"no user"}', 5, 'no user'],
    [408, '{"code":"canceled","message":"gone"}', 1, 'gone'],
    [404, '{"status":5,"message":"no user"}', 5, 'no user'],
    [408, '{"status":31,"message":"late"}', 4, 'late'],
    [502, '<h1>Bad Gateway</h1>', 14, 'HTTP 502: "<h1>Bad Gateway</h1>"'],
  ])('in the plain form, from a server with only HTTP/1.1: %i %s', async (status, body, code, message) => {
    const url = await listen(createServer((_request, response) => response.writeHead(status).end(body)));
    const echo = connect(url, { protocol: 'http' }).getService('test.Echo');
    expect(await failureOf(echo.unary({}))).toMatchObject({ code, message });
  });
});

describe('the 256 sockets of HTTP/1.1', () => {
  const HTTP1 = { protocol: 'http', httpVersion: '1.1' };

  it('are handed on in order as calls end, and never to a call that was cancelled', async () => {
    const held = [];
    const url = await listen(createServer((request, response) => held.push({ request, response })));
    const echo = connect(url, { ...HTTP1, maxQueuedCalls: 2 }).getService('test.Echo');
    const call = (name) => echo.unary({}, { metadata: { name } });
    const start = (name) => call(name).subscribe({ error() {} });
    const untilSent = (names) =>
      eventually(() => expect(held.slice(256).map(({ request }) => request.headers.name)).toEqual(names));
    const running = Array.from({ length: 256 }, () => start('running'));
    await eventually(() => expect(held).toHaveLength(256));

    const cancelled = start('cancelled');
    start('first');
    expect((await failureOf(call('refused'))).message).toContain('maxQueuedCalls (2)');
    cancelled.unsubscribe();
    start('second');

    running[0].unsubscribe();
    await untilSent(['first']);
    held[256].response.setHeader('content-type', 'application/json').end('{}');
    await untilSent(['first', 'second']);
  });

  it('are not used up by calls that cannot be sent', async () => {
    const { echo } = await serveEcho(EchoController, { client: HTTP1 });
    const metadata = { big: 'x'.repeat(70_000) };
    expect(await inTurn(256, () => echo.unary({}, { metadata }))).toEqual(
      Array(256).fill('RESOURCE_EXHAUSTED'),
    );
    expect(await outcomeOf(echo.unary({ text: 'sent' }))).toBe('sent');
  });
});
