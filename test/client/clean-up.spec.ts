import { consume, javaInterface, TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { BehaviorSubject, concat, defer, NEVER, of, Subject, take } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve, serveEcho } from '../support/app';
import { dubboFrame, rawPeer } from '../support/dubbo-wire';
import { controllerOf } from '../support/kinds';
import { captureEvents } from '../support/logs';
import { addressOf, frontOf, grpcProvider, outcomeOf } from '../support/providers';
import { eventually, never } from '../support/time';
import { watchTimers } from '../support/timers';
import { frame, grpcHeaders, http2Session, Note, scriptedServer } from '../support/wire';

const Doer = javaInterface('a.Doer', { act: { params: ['String'], returns: 'String' } });
const LONG = 500_000;
const TIME_LIMITS = { connectTimeout: LONG, keepaliveInterval: LONG, gracePeriod: LONG };
const SERVER_LIMITS = { handshakeTimeout: LONG, idleTimeout: LONG, maxConnectionAge: LONG };

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** Waits until nothing holds the targets of these `WeakRef`s. */
const untilCollected = (references) =>
  eventually(() => {
    collectGarbage();
    expect(references.filter((reference) => reference.deref())).toHaveLength(0);
  });

async function provider(options = {}) {
  const held = [];
  const act = (text, context) => {
    if (text === 'fail') throw new TripleError(TripleCode.ABORTED);
    return text === 'hang' ? (held.push(context), never()) : text;
  };
  @TripleService(Doer)
  class DoerController {
    @TripleMethod() act(text, context) {
      return act(text, context);
    }
  }
  const Echo = controllerOf(async ({ text }, context) => ({ text: await act(text, context) }));
  return { ...(await serve([Echo, DoerController], { dubbo: true, ...options })), held };
}

const overEcho = (client) => (text, options) => client.send('test.Echo/Unary', { text }, options);
const FORMS = [
  ['gRPC', 'tri', {}, overEcho],
  ['plain HTTP/2', 'tri', { protocol: 'http', httpVersion: '2' }, overEcho],
  ['HTTP/1.1', 'tri', { protocol: 'http', httpVersion: '1.1' }, overEcho],
  ['dubbo://', 'dubbo', {}, (client) => client.getService(Doer).act],
];

describe.each(FORMS)('over %s', (_, scheme, form, callerOf) => {
  it('a call leaves no timer and no count on either side, whichever way it ends', async () => {
    const { url, server, held } = await provider();
    const client = connect(`${scheme}://${url}`, { ...form, parameters: { actives: 1 } });
    const call = (text) => callerOf(client)(text, { timeout: LONG, attemptTimeout: LONG / 2 });
    const [timers, attempts] = [watchTimers(), captureEvents('attempt-ended')];
    expect([await outcomeOf(call('done')), await outcomeOf(call('fail'))]).toEqual(['done', 'ABORTED']);
    const running = call('hang').subscribe();
    await eventually(() => expect(held).toHaveLength(1));
    call('queued').subscribe().unsubscribe();
    expect(client.inspect().services[0].providers).toMatchObject([{ inFlight: 1 }]);
    running.unsubscribe();
    expect(client.inspect().services[0].providers).toMatchObject([{ inFlight: 0 }]);
    expect(attempts.map(({ outcome, code }) => `${outcome} ${code}`)).toEqual([
      'ok OK',
      'error ABORTED',
      'unsent CANCELLED',
      'cancelled CANCELLED',
    ]);
    // dubbo:// cannot cancel, so its provider learns only when the connection ends.
    if (scheme === 'tri') await eventually(() => expect(held[0].signal.aborted).toBe(true));
    await client.close();
    await eventually(() => expect([timers(), server.inspect().calls]).toEqual([[], []]));
    expect(held[0].signal.aborted).toBe(true);
  });

  it.each(['client', 'server', 'network'])('a connection that the %s ends leaves no timer', async (side) => {
    const timers = watchTimers();
    const { url, app } = await provider({ ...SERVER_LIMITS, keepaliveInterval: LONG });
    const front = await frontOf(url);
    const client = connect(`${scheme}://${front.url}`, { ...form, ...TIME_LIMITS });
    await client.connect();
    await all(callerOf(client)('done'));
    expect(Math.max(...timers())).toBeGreaterThanOrEqual(LONG);
    await { client: () => client.close(), server: () => app.close(), network: front.cut }[side]();
    await Promise.all([client.close(), app.close()]);
    await eventually(() => expect(timers()).toEqual([]));
  });

  it('the time limits of a handshake end with it', async () => {
    const timers = watchTimers();
    const { url } = await provider({ handshakeTimeout: LONG });
    const client = connect(`${scheme}://${url}`, { ...form, connectTimeout: LONG });
    await client.connect();
    await all(callerOf(client)('done'));
    await eventually(() => expect(timers()).not.toContain(LONG));
  });

  it('neither side keeps a call that has ended, nor the server a connection', async () => {
    const { url, server } = await provider();
    const sockets = [];
    server.unwrap().on('connection', (socket) => sockets.push(new WeakRef(socket)));
    const client = connect(`${scheme}://${url}`, form);
    const options = [new WeakRef({ timeout: LONG })];
    await all(callerOf(client)('done', options[0].deref()));
    await all(callerOf(client)('done'));
    await untilCollected(options);
    await client.close();
    await untilCollected(sockets);
  });

  it('a provider that is no longer listed is disconnected, and is used again when it is back', async () => {
    const { url, server } = await provider();
    const lists = new BehaviorSubject([{ ...addressOf(url), protocol: scheme }]);
    const sockets = [];
    server.unwrap().on('connection', (socket) => sockets.push(socket));
    const [call, list] = [
      callerOf(connect(undefined, { ...form, resolver: { watch: () => lists } })),
      lists.value,
    ];
    await all(call('done'));
    lists.next([]);
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
    lists.next(list);
    expect(await outcomeOf(call('back'))).toBe('back');
  });

  it('a dial that fails or is given up leaves no timer', async () => {
    const fronts = [await frontOf('', 'silent'), await frontOf('', 'hang-up')];
    const timers = watchTimers();
    for (const url of ['127.0.0.1:1', ...fronts.map(({ url }) => url)]) {
      const client = connect(`${scheme}://${url}`, { ...form, ...TIME_LIMITS });
      await failureOf(callerOf(client)('done', { timeout: 50 }));
      await client.close();
    }
    await eventually(() => expect(timers()).toEqual([]));
  });
});

it.each([FORMS[0], FORMS[3]])(
  'a %s provider that is unlisted during a call is disconnected when the call ends',
  async (_, scheme, form, callerOf) => {
    const { url, server, held } = await provider();
    const lists = new BehaviorSubject([{ ...addressOf(url), protocol: scheme }]);
    const sockets = [];
    server.unwrap().on('connection', (socket) => sockets.push(socket));
    const client = connect(undefined, { ...form, resolver: { watch: () => lists } });
    const running = callerOf(client)('hang', { timeout: LONG }).subscribe();
    await eventually(() => expect(held).toHaveLength(1));
    lists.next([]);
    await new Promise(setImmediate);
    running.unsubscribe();
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
  },
);

it.each([
  ['a list', () => ({ resolver: { watch: () => NEVER } })],
  ['a provider to be listed', () => ({ resolver: { watch: () => of([]) }, waitForReady: true })],
  ['its retry', () => ({ resolver: { watch: () => of([]) }, retryDelay: LONG })],
])('a call that is cancelled while it waits for %s leaves no timer', async (_, options) => {
  const client = connect(undefined, options());
  await failureOf(client.send('test.Echo/Unary', {}, { signal: AbortSignal.timeout(1) }));
  const timers = watchTimers();
  const waiting = client.send('test.Echo/Unary', {}).subscribe();
  await eventually(() => expect(timers()).toHaveLength(1));
  waiting.unsubscribe();
  expect(timers()).toEqual([]);
});

it("a method's longer timeout replaces the timer of the stub's", async () => {
  const { url } = await grpcProvider('a');
  const client = connect(url, { timeout: LONG, parameters: { 'unary.timeout': 2 * LONG } });
  const timers = watchTimers();
  await all(client.send('test.Echo/Unary', {}));
  await client.close();
  await eventually(() => expect(timers()).toEqual([]));
});

it('a dubbo:// request that is cut off gives its share of maxReceivingBytes back', async () => {
  const { url, port } = await provider({ maxReceivingBytes: 1_500_000 });
  const { socket } = rawPeer(port);
  await once(socket.end(dubboFrame(0xc2, 1, Buffer.alloc(900_000), 1_000_000)), 'close');
  const { act } = connect(`dubbo://${url}`).getService(Doer);
  await eventually(async () => expect(await outcomeOf(act('x'.repeat(900_000)))).toHaveLength(900_000));
});

it('a dubbo:// request that comes in parts, or never whole, leaves no timer for requestTimeout', async () => {
  const { url, port } = await provider({ requestTimeout: LONG });
  const timers = watchTimers();
  await all(connect(`dubbo://${url}`).getService(Doer).act('x'.repeat(900_000)));
  expect(timers()).not.toContain(LONG);
  const { socket } = rawPeer(port);
  socket.write(dubboFrame(0xc2, 1, Buffer.alloc(1), 2));
  await eventually(() => expect(timers()).toContain(LONG));
  socket.destroy();
  await eventually(() => expect(timers()).not.toContain(LONG));
});

it.each(['handler', 'caller'])('server-sent events that the %s ends leave no heartbeat', async (side) => {
  const replies = new BehaviorSubject({});
  const session = http2Session((await serve(controllerOf(() => replies))).url);
  await once(session, 'remoteSettings');
  await new Promise((resolve) => session.ping(resolve));
  const timers = watchTimers();
  const stream = session
    .request(grpcHeaders('ServerStream', { 'content-type': 'application/json' }))
    .end('{}');
  await once(stream, 'data');
  expect(timers()).toHaveLength(1);
  if (side === 'handler') replies.complete();
  else stream.close(constants.NGHTTP2_CANCEL);
  await eventually(() => expect(timers()).toEqual([]));
});

it('an attempt that passes attemptTimeout is cancelled at its provider', async () => {
  const streams = [];
  const client = connect(await scriptedServer((stream) => streams.push(stream)));
  await client.connect();
  expect(await outcomeOf(client.send('test.Echo/Unary', {}, { attemptTimeout: 300 }))).toBe(
    'DEADLINE_EXCEEDED',
  );
  await eventually(() => expect(streams.map(({ rstCode }) => rstCode)).toEqual([constants.NGHTTP2_CANCEL]));
});

it('a call that moves to another provider no longer waits at the first', async () => {
  const urls = [(await frontOf('', 'silent')).url, (await grpcProvider('b')).url];
  const client = connect(urls, { loadBalance: ([first]) => first, connectTimeout: LONG });
  expect(await outcomeOf(client.send('test.Echo/Unary', {}))).toBe('b');
  expect(client.inspect().services[0].providers).toMatchObject([{ inFlight: 0 }, { inFlight: 0 }]);
});

it('connect() stops waiting for a list when it gives up', async () => {
  const client = connect(undefined, { resolver: { watch: () => NEVER }, connectTimeout: 1 });
  client.getService('test.Echo');
  await failureOf(client.connect());
  expect(client.inspect().services).toMatchObject([{ waiting: 0 }]);
});

it('a closed client no longer looks up its dns:// name, or watches its resolver', async () => {
  const lookup = vi.spyOn(dns, 'lookup').mockResolvedValue([{ address: '127.0.0.1', family: 4 }]);
  closeAfterTest(() => lookup.mockRestore());
  const { host, port } = await grpcProvider('a');
  const [timers, lists] = [watchTimers(), new BehaviorSubject([{ host, port }])];
  for (const source of [{ url: `dns://echo.test:${port}` }, { resolver: { watch: () => lists } }]) {
    const client = connect(undefined, { ...source, dnsRefreshInterval: LONG });
    await all(client.send('test.Echo/Unary', {}));
    await client.close();
  }
  await eventually(() => expect([timers(), lists.observed]).toEqual([[], false]));
});

it.each([
  ['CANCELLED', (_stream, aborter) => aborter.abort()],
  ['ABORTED', (stream) => stream.respond({ ':status': 200, 'grpc-status': '10' }, { endStream: true })],
  ['INTERNAL', (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR)],
])('a stalled upload that ends in %s gives its share of maxTotalBufferedBytes back', async (code, end) => {
  const streams = [];
  const url = await scriptedServer((stream) => streams.push(stream));
  const echo = connect(url, { maxTotalBufferedBytes: 1_000_000 }).getService('test.Echo');
  for (const round of [0, 1, 2]) {
    const [notes, aborter] = [new Subject(), new AbortController()];
    const outcome = outcomeOf(echo.clientStream(notes, { signal: aborter.signal }));
    await eventually(() => expect(streams).toHaveLength(round + 1));
    for (let count = 0; count < 700; count++) notes.next({ data: Buffer.alloc(1000) });
    end(streams[round], aborter);
    expect(await outcome).toBe(code);
  }
});

it('a cancelled stream does not decompress the replies that it has not delivered', async () => {
  const decompressed = [];
  const unchanged = {
    name: 'unchanged',
    compress: (bytes) => bytes,
    decompress: (bytes) => (decompressed.push(Note.decode(bytes).text), bytes),
  };
  const frames = [...'abc'].map((text) => frame(Note.encode({ text }).finish(), { flag: 1 }));
  const url = await scriptedServer((stream) => {
    stream.respond({ ':status': 200, 'content-type': 'application/grpc', 'grpc-encoding': 'unchanged' });
    stream.write(Buffer.concat(frames));
  });
  const echo = connect(url, { compressors: [unchanged] }).getService('test.Echo');
  expect(await outcomeOf(echo.serverStream({}).pipe(take(1)))).toBe('a');
  await new Promise(setImmediate);
  expect(decompressed).toEqual(['a']);
});

it('a reader that goes on to other streams does not keep those that have ended', async () => {
  const { echo } = await serveEcho(controllerOf(() => of({ text: 'a' })));
  const [options, seen] = [[], []];
  const call = defer(() => {
    options.push(new WeakRef({ timeout: LONG }));
    return echo.serverStream({}, options.at(-1).deref());
  });
  const reading = concat(call, call, call, NEVER)
    .pipe(consume(({ text }) => seen.push(text)))
    .subscribe();
  await eventually(() => expect(seen).toHaveLength(3));
  await untilCollected(options);
  reading.unsubscribe();
});

it('connect() over HTTP/1.1 closes the socket that it has tried', async () => {
  const { url, server } = await provider({ handshakeTimeout: LONG });
  const sockets = [];
  server.unwrap().on('connection', (socket) => sockets.push(socket));
  await connect(url, { protocol: 'http', httpVersion: '1.1' }).connect();
  await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
});
