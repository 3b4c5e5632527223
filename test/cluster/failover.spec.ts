import { TripleCode, TripleError } from 'nestjs-triple';
import { constants } from 'node:http2';
import { BehaviorSubject, concat, map, NEVER, of, range, Subject, tap, throwError } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { callKind, controllerOf } from '../support/kinds';
import { captureEvents, captureLogs } from '../support/logs';
import { addressOf, frontOf, grpcProviders, inTurn, outcomeOf, statesOf } from '../support/providers';
import { eventually, never, sleep } from '../support/time';
import { scriptedServer } from '../support/wire';

const unavailable = () => throwError(() => new TripleError(TripleCode.UNAVAILABLE, 'no'));
const first = ([provider]) => provider;
const callsOf = (providers) => providers.map(({ calls }) => calls);

/** A client that tries its providers in their order, and is connected to all of them. */
async function clientOf(providers, options = {}) {
  const client = connect(
    providers.map(({ url }) => url),
    { loadBalance: first, ...options },
  );
  const echo = client.getService('test.Echo');
  await client.connect();
  await eventually(() => expect(new Set(statesOf(client))).toEqual(new Set(['ready'])));
  return { client, echo };
}

describe('an idempotent stream', () => {
  async function brokenThenWhole(broken, options = {}) {
    const front = await frontOf((await serve(controllerOf(broken))).url);
    const whole = await serve(controllerOf(() => of({ text: 'b1' }, { text: 'b2' })));
    const { echo } = await clientOf([front, whole], { idempotent: true, ...options });
    const seen = [];
    const read = (kind = 'serverStream', onMessage = () => undefined) =>
      outcomeOf(callKind(echo, kind).pipe(tap(({ text }) => (seen.push(text), onMessage()))));
    return { front, seen, read };
  }

  it('is retried if it fails before its first message', async () => {
    const { seen, read } = await brokenThenWhole(unavailable);
    expect([await read(), seen]).toEqual(['b2', ['b1', 'b2']]);
  });

  it.each(['serverStream', 'bidi'])('is not retried once it has delivered a message (%s)', async (kind) => {
    const { seen, read } = await brokenThenWhole(() => concat(of({ text: 'a1' }), unavailable()));
    expect([await read(kind), seen]).toEqual(['UNAVAILABLE', ['a1']]);
  });

  it('is not retried once the provider has answered its streamed request with headers', async () => {
    const { seen, read } = await brokenThenWhole((_, context) => (context.sendHeaders(), unavailable()));
    expect([await read('bidi'), seen]).toEqual(['UNAVAILABLE', []]);
  });

  it('is not retried if its connection breaks after a message', async () => {
    const { front, seen, read } = await brokenThenWhole(() => concat(of({ text: 'a1' }), NEVER));
    expect([await read('serverStream', front.cut), seen]).toEqual(['UNAVAILABLE', ['a1']]);
  });
});

it.each([
  [200, '200'],
  [300, 'UNAVAILABLE'],
])('an idempotent upload whose connection breaks after %i KiB gives %s', async (count, outcome) => {
  const cutAtEnd = controllerOf((notes) => all(notes).then(front.cut).then(never));
  const front = await frontOf((await serve(cutAtEnd)).url);
  const counting = await serve(controllerOf(async (notes) => ({ text: `${(await all(notes)).length}` })));
  const { echo } = await clientOf([front, counting], { idempotent: true });
  expect(await outcomeOf(echo.clientStream(Array(count).fill({ data: Buffer.alloc(1024) })))).toBe(outcome);
});

it('an upload keeps what its source emits between two attempts, though that is too much to replay', async () => {
  const refusing = { url: await scriptedServer((stream) => stream.close(constants.NGHTTP2_REFUSED_STREAM)) };
  const counting = await serve(controllerOf(async (notes) => ({ text: `${(await all(notes)).length}` })));
  const notes = new Subject();
  const emitBeforeSecondAttempt = (providers) => {
    if (providers.length === 1) {
      for (let count = 0; count < 300; count++) notes.next({ data: Buffer.alloc(1024) });
      notes.complete();
    }
    return providers[0];
  };
  const { echo } = await clientOf([refusing, counting], { loadBalance: emitBeforeSecondAttempt });
  expect(await outcomeOf(echo.clientStream(notes))).toBe('300');
});

it('a call moves on from a provider that resets it as Dubbo Java does when it is full, unless it is an upload', async () => {
  const full = { url: await scriptedServer((stream) => stream.close(500)) };
  const { echo } = await clientOf([full, ...(await grpcProviders('b'))]);
  expect([await outcomeOf(echo.unary({})), await outcomeOf(echo.clientStream([{}]))]).toEqual([
    'b',
    'INTERNAL',
  ]);
});

describe('a retry', () => {
  it('is not made under failfast, or for another code', async () => {
    const providers = await grpcProviders('ab');
    const { echo } = await clientOf(providers);
    providers[0].fault = TripleCode.UNAVAILABLE;
    expect(await outcomeOf(echo.idempotent({}, { cluster: 'failfast' }))).toBe('UNAVAILABLE');
    providers[0].fault = TripleCode.INTERNAL;
    expect(await outcomeOf(echo.idempotent({}))).toBe('INTERNAL');
    expect(callsOf(providers)).toEqual([2, 0]);
  });

  it('is not made after attemptTimeout for a call that is not idempotent', async () => {
    const providers = await grpcProviders('ab');
    const { echo } = await clientOf(providers);
    providers[0].fault = 'hang';
    expect(await outcomeOf(echo.unary({}, { attemptTimeout: 100 }))).toBe('DEADLINE_EXCEEDED');
    expect(providers[1].calls).toBe(0);
  });

  it('is published with its cause, and logged', async () => {
    const [failing, full] = [
      await serve(controllerOf(unavailable)),
      await serve(
        controllerOf(() => ({})),
        { parameters: { tps: 1 } },
      ),
    ];
    await all(connect(full.url).send('test.Echo/Unary', {}));
    const { echo } = await clientOf([failing, full, ...(await grpcProviders('c'))]);
    const [retries, logs] = [captureEvents('call-retried'), captureLogs()];
    expect(await outcomeOf(echo.idempotent({}))).toBe('c');
    expect(retries).toMatchObject([
      {
        method: 'Idempotent',
        provider: failing.url,
        code: 'UNAVAILABLE',
        reason: `returned by ${failing.url}`,
      },
      { provider: full.url, code: 'RESOURCE_EXHAUSTED', reason: `${full.url} refused it (tps)` },
    ]);
    expect(logs).toContain(
      `warn: Trying test.Echo/Idempotent again after UNAVAILABLE: returned by ${failing.url}`,
    );
  });

  it('of a call that found no provider needs retryOn or retryDelay', async () => {
    const retries = captureEvents('call-retried');
    const echo = connect(undefined, { resolver: { watch: () => of([]) } }).getService('test.Echo');
    const retriesOf = async (options) => (
      await failureOf(echo.idempotent({}, options)),
      retries.splice(0).length
    );
    expect(await retriesOf({})).toBe(0);
    expect(await retriesOf({ retryOn: [TripleCode.UNAVAILABLE] })).toBe(2);
    expect(await retriesOf({ retryDelay: { initial: 0 }, retries: 3 })).toBe(3);
  });

  it('draws on a budget of 1,000, which gains one for every five calls', async () => {
    const retries = captureEvents('call-retried');
    const client = connect(undefined, { resolver: { watch: () => of([]) }, retryDelay: 0, retries: 2000 });
    const call = (options) => client.send('test.Echo/Unary', {}, options);
    await inTurn(10, () => call({ retries: 0 }));
    expect([await outcomeOf(call()), retries.splice(0).length]).toEqual(['UNAVAILABLE', 1000]);
    await inTurn(12, () => call());
    expect(retries).toHaveLength(2);
  });
});

describe('forking', () => {
  it.each([
    [undefined, [1, 1, 0]],
    [1, [1, 0, 0]],
    [9, [1, 1, 1]],
  ])('with forks=%s calls %j, and fails without a retry if they all do', async (forks, calls) => {
    const providers = await grpcProviders('abc');
    for (const provider of providers) provider.fault = TripleCode.UNAVAILABLE;
    const { echo } = await clientOf(providers, { cluster: 'forking', forks });
    expect([await outcomeOf(echo.idempotent({})), callsOf(providers)]).toEqual(['UNAVAILABLE', calls]);
  });

  it('cancels the other calls at the first success', async () => {
    const [replies, signals] = [new Subject(), []];
    const start = (answer) => serve(controllerOf((_, { signal }) => (signals.push(signal), answer)));
    const { echo } = await clientOf([await start(NEVER), await start(replies)], { cluster: 'forking' });
    const outcome = outcomeOf(echo.unary({}));
    await eventually(() => expect([signals.length, replies.observed]).toEqual([2, true]));
    replies.next({ text: 'b' });
    replies.complete();
    expect(await outcome).toBe('b');
    await eventually(() => expect(signals.filter(({ aborted }) => aborted)).toHaveLength(1));
  });
});

it('broadcast waits for every provider, and keeps the first error', async () => {
  const replies = new Subject();
  const [a, b] = await grpcProviders('ab');
  a.fault = TripleCode.NOT_FOUND;
  const { echo } = await clientOf([a, b, await serve(controllerOf(() => replies))], { cluster: 'broadcast' });
  const attempts = captureEvents('attempt-ended');
  const outcome = outcomeOf(echo.unary({}));
  await eventually(() => expect([attempts.length, replies.observed]).toEqual([2, true]));
  replies.next({ text: 'c' });
  replies.complete();
  expect(await outcome).toBe('NOT_FOUND');
  expect(attempts.map(({ outcome }) => outcome).sort()).toEqual(['error', 'ok', 'ok']);
});

it.each(['forking', 'broadcast'])('%s sends a stream to one provider only', async (cluster) => {
  const start = () => serve(controllerOf(() => of({ text: 'one' })));
  const { echo } = await clientOf([await start(), await start()], { cluster });
  const attempts = captureEvents('attempt-ended');
  for (const kind of ['serverStream', 'clientStream', 'bidi']) await all(callKind(echo, kind));
  expect(attempts.map(({ method }) => method)).toEqual(['ServerStream', 'ClientStream', 'Bidi']);
});

it('a call that is cancelled while it waits for a list is never sent', async () => {
  const [[a], lists] = [await grpcProviders('a'), new BehaviorSubject([])];
  const client = connect(undefined, { resolver: { watch: () => lists }, waitForReady: true });
  const waiting = client.send('test.Echo/Unary', {}).subscribe();
  await eventually(() => expect(client.inspect().services).toMatchObject([{ waiting: 1 }]));
  waiting.unsubscribe();
  expect(client.inspect().services).toMatchObject([{ waiting: 0 }]);
  lists.next([addressOf(a.url)]);
  expect([await outcomeOf(client.send('test.Echo/Unary', {})), a.calls]).toEqual(['a', 1]);
});

it.each([{ sticky: true }, { loadBalance: 'consistenthash' }])(
  'a call under %o that is queued by actives stays with its provider',
  async (options) => {
    const providers = await grpcProviders('ab');
    for (const provider of providers) provider.fault = 'hang';
    const { echo } = await clientOf(providers, {
      loadBalance: 'random',
      parameters: { actives: 1 },
      ...options,
    });
    const holder = echo.unary({}).subscribe();
    await eventually(() => expect(callsOf(providers).sort()).toEqual([0, 1]));
    expect((await failureOf(echo.unary({}, { timeout: 200 }))).message).toContain('actives');
    holder.unsubscribe();
  },
);

describe('a call that is stuck moves only', () => {
  it('to a provider that is connected', async () => {
    const urls = [
      await frontOf('', 'silent'),
      await frontOf('', 'silent'),
      ...(await grpcProviders('c')),
    ].map(({ url }) => url);
    const client = connect(urls, { loadBalance: first, connectTimeout: 600_000 });
    const attempts = captureEvents('attempt-ended');
    expect(await outcomeOf(client.send('test.Echo/Unary', {}))).toBe('c');
    expect(attempts.map(({ provider }) => provider)).toEqual([urls[0], urls[2]]);
  });

  it('to a provider that has room under actives', async () => {
    const providers = await grpcProviders('abc');
    for (const provider of providers) provider.fault = ({ text }) => text === 'hang' && 'hang';
    const { echo } = await clientOf(providers, { parameters: { actives: 1 } });
    const holders = providers.map(() => echo.unary({ text: 'hang' }).subscribe({ error() {} }));
    await eventually(() => expect(callsOf(providers)).toEqual([1, 1, 1]));
    const attempts = captureEvents('attempt-ended');
    const outcome = outcomeOf(echo.unary({}));
    // Longer than a call waits before it moves.
    await sleep(300);
    expect(attempts).toEqual([]);
    holders[2].unsubscribe();
    expect(await outcome).toBe('c');
  });

  it('to a provider that its tag allows', async () => {
    const [silent, [b, c]] = [await frontOf('', 'silent'), await grpcProviders('bc')];
    const tagged = ({ url }, tag) => `tri://${url}?dubbo.tag=${tag}`;
    const urls = [tagged(silent, 'red'), tagged(b, 'blue'), tagged(c, 'red')];
    const client = connect(urls, { loadBalance: first, connectTimeout: 600_000 });
    const call = (tag) => outcomeOf(client.send('test.Echo/Unary', {}, { tag }));
    expect([await call('blue'), await call('red')]).toEqual(['b', 'c']);
  });
});

it('a call that was sent is not moved when its provider says that it is leaving', async () => {
  const streams = [];
  const url = await scriptedServer((stream) => (streams.push(stream), stream.session.goaway()));
  const [b] = await grpcProviders('b');
  const lists = new BehaviorSubject([addressOf(url)]);
  const client = connect(undefined, { resolver: { watch: () => lists } });
  void outcomeOf(client.send('test.Echo/Unary', {}));
  await eventually(() => expect(streams).toHaveLength(1));
  lists.next([...lists.value, addressOf(b.url)]);
  // Longer than a call waits for a connection before it moves.
  await sleep(450);
  expect([b.calls, streams[0].closed]).toEqual([0, false]);
});

it('waitForReady does not wait for a provider that is at one of its limits', async () => {
  const { url } = await serve(
    controllerOf(() => ({ text: 'a' })),
    { parameters: { tps: 1 } },
  );
  const client = connect(url, { waitForReady: true });
  expect(await inTurn(2, () => client.send('test.Echo/Unary', {}))).toEqual(['a', 'RESOURCE_EXHAUSTED']);
});

it('an upload that outgrows maxBufferedBytes before it has a connection fails, and is not cut short', async () => {
  const { url } = await serve(controllerOf((notes) => all(notes).then(() => ({ text: 'done' }))));
  const notes = range(0, 100).pipe(map(() => ({ data: Buffer.alloc(1024) })));
  const echo = connect(url, { maxBufferedBytes: 32 * 1024 }).getService('test.Echo');
  expect(await outcomeOf(echo.clientStream(notes))).toBe('RESOURCE_EXHAUSTED');
});
