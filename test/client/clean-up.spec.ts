import { javaInterface, TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { once } from 'node:events';
import { BehaviorSubject, NEVER, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { dubboFrame, rawPeer } from '../support/dubbo-wire';
import { controllerOf } from '../support/kinds';
import { captureEvents } from '../support/logs';
import { addressOf, frontOf, grpcProvider, outcomeOf } from '../support/providers';
import { eventually, never } from '../support/time';
import { watchTimers } from '../support/timers';

const Doer = javaInterface('a.Doer', { act: { params: ['String'], returns: 'String' } });
const LONG = 500_000;
const TIME_LIMITS = { connectTimeout: LONG, keepaliveInterval: LONG, gracePeriod: LONG };
const SERVER_LIMITS = { handshakeTimeout: LONG, idleTimeout: LONG, maxConnectionAge: LONG };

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
  it('a call leaves no timer and no count on either side, however it ends', async () => {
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

  it('a provider that is no longer listed is disconnected', async () => {
    const { url, server } = await provider();
    const lists = new BehaviorSubject([{ ...addressOf(url), protocol: scheme }]);
    const sockets = [];
    server.unwrap().on('connection', (socket) => sockets.push(socket));
    await all(callerOf(connect(undefined, { ...form, resolver: { watch: () => lists } }))('done'));
    lists.next([]);
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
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
