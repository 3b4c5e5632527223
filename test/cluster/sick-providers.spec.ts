import { javaInterface, TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { createServer } from 'node:http';
import { constants } from 'node:http2';
import { BehaviorSubject, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { captureEvents, captureLogs } from '../support/logs';
import {
  addressOf,
  frontOf,
  grpcProvider,
  grpcProviders,
  inTurn,
  outcomeOf,
  skippableClock,
  statesOf,
} from '../support/providers';
import { eventually, never, sleep } from '../support/time';
import { listen, scriptedServer } from '../support/wire';

const Who = javaInterface('a.Who', { name: { returns: 'String' } });

async function dubboProvider(name) {
  @TripleService(Who)
  class Named {
    @TripleMethod() name() {
      return name;
    }
  }
  return serve(Named, { dubbo: true });
}

const PROTOCOLS = {
  tri: {
    start: grpcProvider,
    callerOf: (client) => (options) => client.send('test.Echo/Unary', {}, options),
  },
  dubbo: { start: dubboProvider, callerOf: (client) => client.getService(Who).name },
};
const atOnce = (count, call) => Promise.all(Array.from({ length: count }, () => outcomeOf(call())));

describe.each(Object.keys(PROTOCOLS))('over %s://', (protocol) => {
  const { start, callerOf } = PROTOCOLS[protocol];
  async function pair(mode, options = {}) {
    const front = await frontOf((await start('a')).url, mode);
    const urls = [front.url, (await start('b')).url].map((url) => `${protocol}://${url}`);
    const client = connect(urls, { loadBalance: 'roundrobin', connectTimeout: 600_000, ...options });
    return { front, client, call: callerOf(client) };
  }

  it('no call stays with a provider that accepts and never answers', async () => {
    const { client, call } = await pair('silent');
    expect(await inTurn(1, call.bind(null, undefined))).toEqual(['b']);
    const attempts = captureEvents('attempt-ended');
    expect(new Set(await atOnce(20, call))).toEqual(new Set('b'));
    expect([attempts.length, statesOf(client)]).toEqual([20, ['connecting', 'ready']]);
  });

  it('nor with one that answered earlier and has now gone silent', async () => {
    const { front, client, call } = await pair('open', { parameters: { timeout: 20_000 } });
    await eventually(async () => expect(await atOnce(2, call)).toContain('a'));
    front.mode = 'silent';
    front.cut();
    await eventually(() => expect(statesOf(client)[0]).toBe('idle'));
    expect(await atOnce(4, call)).toEqual(['b', 'b', 'b', 'b']);
  });

  it('a provider that hangs up loses no call, is logged once, and is used again when it is back', async () => {
    const { front, client, call } = await pair('hang-up');
    const logs = captureLogs();
    expect(new Set(await inTurn(50, () => call()))).toEqual(new Set('b'));
    expect(front.dials).toBeLessThan(25);
    expect(client.inspect().services[0].providers[0]).toMatchObject({
      state: 'down',
      error: expect.stringContaining(`Cannot connect to ${front.url}`),
    });
    front.mode = 'open';
    await eventually(async () => expect(await outcomeOf(call())).toBe('a'));
    expect(logs.filter((line) => line.includes('The provider'))).toEqual([
      expect.stringContaining(`warn: The provider ${front.url} is down: Cannot connect`),
      `log: The provider ${front.url} is up again`,
    ]);
  });
});

it('a call that waits for its only provider moves to one that is listed later', async () => {
  const [silent, later] = [await frontOf('', 'silent'), await grpcProvider('b')];
  const lists = new BehaviorSubject([addressOf(silent.url)]);
  const client = connect(undefined, { resolver: { watch: () => lists }, connectTimeout: 600_000 });
  const outcome = outcomeOf(client.send('test.Echo/Unary', {}));
  await eventually(() => expect(silent.dials).toBe(1));
  lists.next([...lists.value, addressOf(later.url)]);
  expect(await outcome).toBe('b');
});

describe('attemptTimeout', () => {
  it('sends an idempotent call to another provider, and fails any other', async () => {
    const [a, b] = await grpcProviders('ab');
    a.fault = 'hang';
    const stub = () => connect([a.url, b.url], { loadBalance: 'consistenthash' }).getService('test.Echo');
    let hashKey = 0;
    while ((await outcomeOf(stub().unary({}, { hashKey, attemptTimeout: 500 }))) === 'b' || a.calls === 0)
      hashKey++;
    b.calls = 0;
    const options = { hashKey, attemptTimeout: 500 };
    expect(await outcomeOf(stub().idempotent({}, options))).toBe('b');
    expect(await failureOf(connect(a.url, options).send('test.Echo/Unary', {}))).toMatchObject({
      code: TripleCode.DEADLINE_EXCEEDED,
      message: `/test.Echo/Unary passed attemptTimeout (500 ms) waiting for ${a.url}`,
      provider: a.url,
    });
  });

  it("replaces the provider's timeout, is sent to it, and leaves streams alone", async () => {
    const { url } = await serve(
      controllerOf((_, { deadline }, kind) => {
        const reply = { text: String(deadline && Math.round((deadline - Date.now()) / 1e5)) };
        return kind === 'unary' ? reply : of(reply);
      }),
    );
    const echo = connect(`tri://${url}?timeout=1`, { attemptTimeout: 300_000 }).getService('test.Echo');
    const calls = [
      echo.unary({}),
      echo.unary({}, { attemptTimeout: 500_000 }),
      echo.unary({}, { timeout: 200_000 }),
      echo.serverStream({}),
    ];
    expect(await Promise.all(calls.map(outcomeOf))).toEqual(['3', '5', '2', 'undefined']);
  });

  it('does not repeat a call whose handler reports a timeout of its own', async () => {
    const [a] = await grpcProviders('a');
    a.fault = TripleCode.DEADLINE_EXCEEDED;
    await failureOf(connect(a.url, { attemptTimeout: 20_000 }).send('test.Echo/Idempotent', {}));
    expect(a.calls).toBe(1);
  });
});

describe('a refusal moves on a call that is not idempotent', () => {
  it.each([
    ['maxConcurrentCalls', { maxConcurrentCalls: 1 }, {}],
    ['executes', { parameters: { executes: 1 } }, {}],
    ['tps', { parameters: { tps: 1 } }, { protocol: 'http' }],
  ])('for %s', async (limit, serverOptions, clientOptions) => {
    let begun = 0;
    const full = await serve(
      controllerOf(() => (begun++, never())),
      serverOptions,
    );
    const free = await serve(controllerOf(() => ({ text: 'b' })));
    connect(full.url)
      .send('test.Echo/Unary', {})
      .subscribe({ error() {} });
    await eventually(() => expect(begun).toBe(1));
    const attempts = captureEvents('attempt-ended');
    const client = connect([full.url, free.url], { loadBalance: 'roundrobin', ...clientOptions });
    expect(new Set(await inTurn(30, () => client.send('test.Echo/Unary', {})))).toEqual(new Set('b'));
    expect(attempts).toContainEqual(
      expect.objectContaining({ provider: full.url, outcome: 'refused', refusal: limit }),
    );
    expect([begun, statesOf(client)]).toEqual([1, ['ready', 'ready']]);
  });

  it('with all of its streamed request', async () => {
    const count = controllerOf(async (notes) =>
      notes.subscribe ? { text: `${(await all(notes)).length}` } : notes,
    );
    const [full, free] = [await serve(count, { parameters: { tps: 1 } }), await serve(count)];
    await all(connect(full.url).send('test.Echo/Unary', {}));
    const echo = connect([full.url, free.url], { loadBalance: 'roundrobin' }).getService('test.Echo');
    expect(await inTurn(4, () => echo.clientStream([{}, {}, {}]))).toEqual(['3', '3', '3', '3']);
  });

  it('for REFUSED_STREAM, which a lone provider gets only three times', async () => {
    let refusals = 0;
    const url = await scriptedServer(
      (stream) => (refusals++, stream.close(constants.NGHTTP2_REFUSED_STREAM)),
    );
    expect([await outcomeOf(connect(url).send('test.Echo/Unary', {})), refusals]).toEqual(['UNAVAILABLE', 3]);
    const client = connect([url, (await grpcProvider('b')).url], { loadBalance: 'roundrobin' });
    expect(await outcomeOf(client.send('test.Echo/Unary', {}))).toBe('b');
    expect(refusals).toBeLessThanOrEqual(4);
  });

  it.each([
    ['test.Echo.unary', 'b'],
    ['test.Echo.other', 'UNKNOWN'],
    ['shop.Stock.unary', 'UNKNOWN'],
  ])("in Java's words only if they name its own method: %s gives %s", async (named, outcome) => {
    const text = `Failed to invoke service ${named} because exceed max service tps.`;
    const java = await serve(controllerOf(() => Promise.reject(new TripleError(TripleCode.UNKNOWN, text))));
    const client = connect([java.url, (await grpcProvider('b')).url], { loadBalance: 'roundrobin' });
    await client.connect();
    client.getService('test.Echo');
    expect(await inTurn(4, () => client.send('test.Echo/Unary', {}))).toContain(outcome);
    if (outcome === 'b')
      expect(await inTurn(2, () => client.send('test.Echo/Unary', {}))).toEqual(['b', 'b']);
  });
});

describe('actives', () => {
  async function counting() {
    const seen = { running: 0, peak: 0, order: [] };
    const { url } = await serve(
      controllerOf(async (note) => {
        seen.order.push(note.count);
        seen.peak = Math.max(seen.peak, ++seen.running);
        await (note.text === 'hang' ? never() : sleep(20));
        seen.running--;
        return { text: 'done' };
      }),
    );
    return { seen, url };
  }

  it.each([
    [{ actives: 2 }, '', 2],
    [{ actives: 9, 'unary.actives': 1 }, '', 1],
    [{ 'idempotent.actives': 1 }, '?actives=1', 8],
  ])(
    'of %o, with a provider at %j, lets %d calls run at once and the rest in order',
    async (parameters, query, peak) => {
      const { seen, url } = await counting();
      const echo = connect(`tri://${url}${query}`).getService('test.Echo', { parameters });
      const counts = [0, 1, 2, 3, 4, 5, 6, 7];
      await Promise.all(counts.map((count) => all(echo.unary({ count }))));
      expect(seen).toMatchObject({ peak, order: counts });
    },
  );

  it('bounds the wait by the timeout and by maxQueuedCalls, and frees the slot of a cancelled call', async () => {
    const { url } = await counting();
    const echo = connect(url, { parameters: { actives: 1 }, maxQueuedCalls: 1 }).getService('test.Echo');
    await all(echo.unary({}));
    const holder = echo.unary({ text: 'hang' }).subscribe();
    const waiting = failureOf(echo.unary({}, { timeout: 100 }));
    expect(await outcomeOf(echo.unary({}))).toBe('RESOURCE_EXHAUSTED');
    expect((await waiting).message).toContain(`one of the 1 calls that actives allows on ${url}`);
    holder.unsubscribe();
    expect(await outcomeOf(echo.unary({}))).toBe('done');
  });

  it('sends waiting calls to the provider that has room', async () => {
    const [a, b] = await grpcProviders('ab');
    a.fault = 'hang';
    const echo = connect([a.url, b.url], {
      parameters: { actives: 1 },
      loadBalance: 'roundrobin',
    }).getService('test.Echo');
    const outcomes = [];
    for (let call = 0; call < 10; call++) void outcomeOf(echo.unary({})).then((each) => outcomes.push(each));
    await eventually(() => expect(outcomes.length + a.calls).toBe(10));
    expect([new Set(outcomes), a.calls <= 1]).toEqual([new Set('b'), true]);
  });
});

describe('no verdict is for ever', () => {
  it('shortestresponse tries a provider again that was slow once', async () => {
    const skip = skippableClock();
    let delay = 600;
    const cold = await serve(controllerOf(() => sleep(delay, { text: 'cold' })));
    const steady = await serve(controllerOf(() => sleep(5, { text: 'steady' })));
    const echo = connect([cold.url, steady.url], { loadBalance: 'shortestresponse' }).getService('test.Echo');
    while ((await outcomeOf(echo.unary({}))) !== 'cold');
    delay = 0;
    expect(await inTurn(3, () => echo.unary({}))).not.toContain('cold');
    skip(31_000);
    expect(await inTurn(3, () => echo.unary({}))).toContain('cold');
  });

  it('HTTP/2 is used again once the server speaks it', async () => {
    const skip = skippableClock();
    const old = await listen(
      createServer((_, response) =>
        response.setHeader('content-type', 'application/json').end('{"text":"1.1"}'),
      ),
    );
    const front = await frontOf(old);
    const client = connect(front.url, { protocol: 'http' });
    const echo = client.getService('test.Echo');
    expect(await inTurn(2, () => echo.unary({}))).toEqual(['1.1', '1.1']);
    front.target = await scriptedServer((stream) => {
      stream.respond({ ':status': 200, 'content-type': 'application/json' });
      stream.resume().end('{"text":"2"}');
    });
    skip(31_000);
    await eventually(async () => expect(await outcomeOf(echo.unary({}))).toBe('2'));
  });
});

it.each(['', 'unary.'])('round robin by %sweight keeps its place through repeated lists', async (prefix) => {
  const providers = await grpcProviders('abc');
  const listed = () =>
    providers.map(({ url }) => ({ ...addressOf(url), parameters: { [`${prefix}weight`]: '7' } }));
  const lists = new BehaviorSubject(listed());
  const client = connect(undefined, { resolver: { watch: () => lists }, loadBalance: 'roundrobin' });
  const echo = client.getService('test.Echo');
  await client.connect();
  await eventually(() => expect(statesOf(client)).toEqual(['ready', 'ready', 'ready']));
  expect((await inTurn(6, () => (lists.next(listed()), echo.unary({})))).join('')).toBe('abcabc');
});
