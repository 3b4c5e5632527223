import { constants } from 'node:http2';
import { Controller, UseGuards, UseInterceptors } from '@nestjs/common';
import { GrpcMethod } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { javaInterface, TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { GrpcCompatServer } from 'nestjs-triple/grpc';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, ECHO_PROTO, failureOf, serve, serveEcho } from '../support/app';
import { dubboFrame, dubboRequest, rawPeer } from '../support/dubbo-wire';
import { EchoController } from '../support/echo-controller';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { callKind, controllerOf } from '../support/kinds';
import { captureEvents } from '../support/logs';
import { eventually, never, sleep } from '../support/time';
import { frame, grpcHeaders, http2Session, noteFrame, rawCall } from '../support/wire';

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const call = (session, method = 'Unary', note = {}, headers = {}) =>
  rawCall(session, grpcHeaders(method, headers), noteFrame(note));
const checkHealth = (session) =>
  rawCall(session, grpcHeaders('/grpc.health.v1.Health/Check'), frame(Buffer.alloc(0)));
const post = (url) =>
  fetch(`http://${url}/test.Echo/Unary`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{}',
  });

const Work = javaInterface('a.Work', { run: { returns: 'void' } });
const dubboCall = (id) => dubboFrame(0xc2, id, dubboRequest('a.Work', 'run'));

function workerOf(run) {
  @TripleService(Work)
  class Worker {
    @TripleMethod() run() {
      return run();
    }
  }
  return Worker;
}

/** Behind a guard, Nest reaches a handler only some promises after the call was handed to it. */
const guarded = UseGuards({ canActivate: () => true });

/** One call in the middle of a burst blocks until every deadline has passed. */
async function expectNoLateStart(start) {
  const ran = [];
  const session = await start((note) => {
    ran.push(note.count);
    if (note.count === 20) block(600);
    return note;
  });
  await checkHealth(session);
  await Promise.all(times(60, (count) => call(session, 'Unary', { count }, { 'grpc-timeout': '500m' })));
  expect(ran.length).toBeGreaterThan(0);
  expect(ran.filter((count) => count > 20)).toEqual([]);
}

describe('no handler starts after its deadline', () => {
  it('in a burst that blocks the event loop', async () => {
    await expectNoLateStart(async (handle) =>
      http2Session((await serve(controllerOf(handle, { decorators: [guarded] }))).url),
    );
  });

  it.each([
    ['waits', () => sleep(80, true)],
    ['blocks', () => (block(80), true)],
  ])('behind a guard that %s', async (_, canActivate) => {
    let runs = 0;
    const controller = controllerOf(() => ({ count: ++runs }), { decorators: [UseGuards({ canActivate })] });
    const session = http2Session((await serve(controller)).url);
    expect(await call(session, 'Unary', {}, { 'grpc-timeout': '40m' })).toMatchObject({ status: 4 });
    expect(await call(session)).toMatchObject({ status: 0, body: noteFrame({ count: 1 }) });
  });
});

describe.each([
  ['maxConcurrentCalls', { maxConcurrentCalls: 1 }, 'The server is at maxConcurrentCalls (1)'],
  ['executes', { parameters: { executes: 1 } }, 'The method is at executes (1)'],
  ['tps', { parameters: { tps: 1 } }, 'The service is at tps (1 calls in 60000 ms)'],
])('a server at %s', (cause, options, message) => {
  it('marks its refusals over HTTP, reports them, and answers health checks', async () => {
    let runs = 0;
    const events = captureEvents('call-refused');
    const { url, logs, app } = await serve(
      controllerOf(() => (runs++, never())),
      options,
    );
    const session = http2Session(url);
    void call(session);
    await eventually(() => expect(runs).toBe(1));

    expect(await call(session)).toMatchObject({ status: 8, message, headers: { 'tri-refused': cause } });
    const web = await call(session, 'Unary', {}, { 'content-type': 'application/grpc-web' });
    expect(web).toMatchObject({ status: 8, headers: { 'tri-refused': cause } });
    const plain = await post(url);
    expect([plain.status, plain.headers.get('tri-refused')]).toEqual([429, cause]);
    for (const health of await Promise.all(times(3, () => checkHealth(session))))
      expect(health.status).toBe(0);

    const peer = expect.stringMatching(/^127\.0\.0\.1:\d+$/);
    const event = { cause, message, service: 'test.Echo', method: 'Unary', protocol: 'tri', peer };
    expect(events).toEqual([event, event, event]);
    await app.close();
    const line = `Refused a call to test.Echo/Unary: ${message}`;
    expect([runs, logs]).toEqual([1, [line, `${line} (2 more like this in the last 10 s)`]]);
  });

  it('answers dubbo:// with status 100', async () => {
    const { socket, frames } = rawPeer((await serve(workerOf(never), { dubbo: true, ...options })).port);
    socket.write(Buffer.concat([dubboCall(1), dubboCall(2)]));
    await eventually(() =>
      expect(frames).toMatchObject([{ id: 2, status: 100, text: expect.stringContaining(message) }]),
    );
  });
});

describe('the mark of a refusal', () => {
  it('is on a call that is still arriving at shutdown, and not on one whose handler runs', async () => {
    const { url, server } = await serve(controllerOf(never), { gracePeriod: 0 });
    const session = http2Session(url);
    const running = call(session);
    const arriving = rawCall(session, grpcHeaders('Unary'), Buffer.from([0]), { end: false });
    await checkHealth(session);
    await server.close();
    expect(await arriving).toMatchObject({
      status: 14,
      headers: { 'tri-refused': 'shutdown', 'tri-refused-path': '/test.Echo/Unary' },
    });
    expect(await running).toMatchObject({ status: 14 });
    expect((await running).headers).not.toHaveProperty('tri-refused');
  });

  it.each([
    ['sets it', (_note, { responseHeaders }) => responseHeaders.set('Tri-Refused', 'tps')],
    ['throws it', () => Promise.reject(new TripleError(8, 'full', { metadata: { 'tri-refused': 'tps' } }))],
    ['lets a downstream refusal escape', (note, _context, full) => full.unary(note)],
  ])('is not sent by a handler that %s', async (_, handle) => {
    const { echo: full } = await serveEcho(EchoController, { server: { parameters: { tps: 1 } } });
    await all(full.unary({}));
    const { url } = await serve(controllerOf((note, context) => handle(note, context, full)));
    const { status, headers, trailers } = await call(http2Session(url));
    expect(status).not.toBe(0);
    expect({ ...headers, ...trailers }).not.toHaveProperty('tri-refused');
  });
});

describe('executes', () => {
  const passing = UseInterceptors({ intercept: (_context, next) => next.handle() });

  it.each([
    ['a promise', 'unary', [], (work) => work()],
    ['a promise behind an interceptor', 'unary', [passing], (work) => work()],
    ['an upload', 'clientStream', [passing], (work) => work()],
    [
      'an async generator',
      'serverStream',
      [],
      async function* (work) {
        yield await work();
      },
    ],
  ])('counts %s until it has ended, though its caller has gone', async (_, kind, decorators, run) => {
    const { promise: done, resolve } = deferred();
    let signal;
    const controller = controllerOf((_note, context) => run(() => ((signal = context.signal), done)), {
      decorators,
      parameters: { executes: 1 },
    });
    const { echo, server } = await serveEcho(controller);
    const first = callKind(echo, kind).subscribe();
    await eventually(() => expect(signal).toBeDefined());
    first.unsubscribe();
    await eventually(() => expect(server.inspect().calls).toEqual([]));
    expect((await failureOf(callKind(echo, kind))).code).toBe(TripleCode.RESOURCE_EXHAUSTED);
    expect(Object.values(server.inspect().services[0].executing)).toEqual([1]);
    resolve({});
    for (let count = 0; count < 3; count++) expect(await all(callKind(echo, kind))).toHaveLength(1);
  });

  it('is freed by a handler that throws, and runs a lazy thenable once', async () => {
    let runs = 0;
    const handle = ({ count }) => {
      if (count) throw new TripleError(TripleCode.NOT_FOUND);
      return { then: (resolve) => resolve({ count: ++runs }) };
    };
    const { echo } = await serveEcho(controllerOf(handle, { parameters: { executes: 1 } }));
    expect((await failureOf(echo.unary({ count: 1 }))).code).toBe(TripleCode.NOT_FOUND);
    expect([await all(echo.unary({})), runs]).toMatchObject([[{ count: 1 }], 1]);
  });

  it("holds for each method by itself, and a method's own value outranks", async () => {
    const parameters = { executes: 1, 'unary.executes': 2, 'ServerStream.executes': 0 };
    const { url, server } = await serve(controllerOf(never, { parameters }));
    const session = http2Session(url);
    const refused = [];
    for (const method of ['Unary', 'Idempotent', 'ServerStream'])
      times(3, () => call(session, method).then(({ status }) => status === 8 && refused.push(method)));
    await eventually(() => expect(refused).toEqual(['Unary', 'Idempotent', 'Idempotent']));
    expect(server.inspect().calls).toHaveLength(6);
  });
});

describe('a @GrpcMethod handler', () => {
  async function startCompat(handle, options = {}) {
    @Controller()
    @guarded
    class Echo {
      @GrpcMethod('Echo') unary(note) {
        return handle(note);
      }
    }
    const module = await Test.createTestingModule({ controllers: [Echo] }).compile();
    const server = new GrpcCompatServer({
      url: '127.0.0.1:0',
      package: 'test',
      protoPath: ECHO_PROTO,
      ...options,
    });
    const app = module.createNestMicroservice({ strategy: server, logger: false });
    closeAfterTest(() => app.close());
    await app.listen();
    return { server, session: http2Session(server.inspect().address) };
  }

  it('does not start after its deadline in a burst', async () => {
    await expectNoLateStart(async (handle) => (await startCompat(handle)).session);
  });

  it('counts against executes after its deadline', async () => {
    const { session } = await startCompat(never, { parameters: { executes: 1 } });
    await eventually(async () =>
      expect((await call(session, 'Unary', {}, { 'grpc-timeout': '50m' })).status).toBe(8),
    );
  });
});

describe('tps', () => {
  it('is one count for a service, apart from a method that has its own', async () => {
    const parameters = { tps: 2, 'idempotent.tps': 1, 'bidi.tps': -1 };
    const session = http2Session((await serve(EchoController, { parameters })).url);
    const statuses = [];
    for (const method of ['Unary', 'ServerStream', 'Unary', 'Idempotent', 'Idempotent', 'Bidi'])
      statuses.push((await call(session, method)).status);
    expect(statuses).toEqual([0, 0, 8, 0, 8, 0]);
  });

  it('starts again after tps.interval', async () => {
    const parameters = { tps: 1, 'tps.interval': 100 };
    const session = http2Session((await serve(EchoController, { parameters })).url);
    const refused = expect.objectContaining({ status: 8 });
    await eventually(async () =>
      expect(await Promise.all(times(3, () => call(session)))).toContainEqual(refused),
    );
    await eventually(async () => expect((await call(session)).status).toBe(0));
  });
});

it('a limit that cannot be followed gets a warning, and the server starts', async () => {
  const controller = controllerOf((note) => note, { parameters: { executes: 'ten', 'unray.tps': 1 } });
  const { logs } = await serve([controller, workerOf(never)], { parameters: { 'run.tps.interval': 5 } });
  expect(logs).toEqual([
    'test.Echo: The parameter "executes" is not a whole number, so it has no effect',
    'test.Echo: The parameter "unray.tps" names no method, so it has no effect',
  ]);
});

describe('shedLoad', () => {
  async function startBlocking(options = {}) {
    const ran = [];
    const handle = (note = {}) => (ran.push(note.count), block(30), note);
    const served = await serve([controllerOf(handle), workerOf(() => void handle())], {
      shedLoad: 50,
      dubbo: true,
      ...options,
    });
    return { ...served, ran };
  }

  it('refuses with REFUSED_STREAM what would wait, runs none of that, and answers health checks', async () => {
    const events = captureEvents('call-refused');
    const { url, ran } = await startBlocking();
    const session = http2Session(url);
    const streams = times(30, (count) =>
      session
        .request(grpcHeaders('Unary'))
        .on('error', () => undefined)
        .resume()
        .end(noteFrame({ count })),
    );
    const health = times(5, () => checkHealth(session));
    await eventually(() => expect(streams.every(({ closed }) => closed)).toBe(true));
    const isRefused = (count) => streams[count].rstCode === constants.NGHTTP2_REFUSED_STREAM;
    expect(ran).toEqual([...streams.keys()].filter((count) => !isRefused(count)));
    expect(ran.length).toBeGreaterThan(0);
    expect(ran.length).toBeLessThan(10);
    expect(events.map(({ cause }) => cause)).toEqual(times(30 - ran.length, () => 'shedLoad'));
    expect((await Promise.all(health)).map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
  });

  it('is taken by grpc-js as not processed, so that it sends the call again', async () => {
    const events = captureEvents('call-refused');
    const { url, ran } = await startBlocking();
    const client = grpcClient(url);
    const results = await Promise.all(times(30, (count) => grpcCall(client, 'unary', [{ count }]).done));
    expect(new Set(results.map(({ code }) => code))).toEqual(new Set([0, 14]));
    expect(new Set(ran).size).toBe(ran.length);
    expect(events.length).toBeGreaterThanOrEqual(2 * (30 - ran.length));
  });

  it('answers dubbo:// with status 100, and plain HTTP with 503 and the mark', async () => {
    const { url, port, ran } = await startBlocking();
    const { socket, frames } = rawPeer(port);
    socket.write(Buffer.concat(times(30, dubboCall)));
    await eventually(() => expect(frames).toHaveLength(30));
    expect(frames.filter(({ status }) => status === 100)).toHaveLength(30 - ran.length);
    expect(ran.length).toBeLessThan(10);

    const session = http2Session(url);
    const json = grpcHeaders('Unary', { 'content-type': 'application/json' });
    const replies = await Promise.all(times(30, () => rawCall(session, json, '{}')));
    const outcomes = replies.map(({ headers }) => `${headers[':status']} ${headers['tri-refused']}`);
    expect(new Set(outcomes)).toEqual(new Set(['200 undefined', '503 shedLoad']));
  });

  it('lets a call wait for only half of its timeout', async () => {
    const events = captureEvents('call-refused');
    const session = http2Session((await startBlocking({ shedLoad: 600_000 })).url);
    await Promise.all(times(30, () => call(session, 'Unary', {}, { 'grpc-timeout': '600m' })));
    expect(events).toContainEqual(expect.objectContaining({ cause: 'shedLoad' }));
  });

  it('serves every kind of call while they come one at a time', async () => {
    const { url } = await serve(EchoController, { shedLoad: true });
    const echo = connect(url).getService('test.Echo');
    for (const kind of ['unary', 'serverStream', 'clientStream', 'bidi']) {
      block(kind === 'unary' ? 250 : 0);
      expect(await all(callKind(echo, kind, { count: 1 }))).toHaveLength(1);
    }
  });
});

function deferred() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}
