import { Controller } from '@nestjs/common';
import {
  genericService,
  javaInterface,
  onCallbackEnd,
  TripleCode,
  TripleError,
  TripleMethod,
  TripleService,
} from 'nestjs-triple';
import { AsyncLocalStorage } from 'node:async_hooks';
import { BehaviorSubject, lastValueFrom as one, of } from 'rxjs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { connect, failureOf, serve } from '../support/app';
import { dubboFrame, rawPeer, text } from '../support/dubbo-wire';
import { captureEvents, captureLogs } from '../support/logs';
import { eventually, never, sleep } from '../support/time';
import { watchTimers } from '../support/timers';

const Listener = javaInterface('t.Listener', { ask: { params: ['String'], returns: 'String' } });
const Prices = javaInterface('t.Prices', {
  watch: { params: ['String', 't.Listener'], returns: 'int', callbacks: { 1: Listener } },
  watchBoth: {
    params: ['t.Listener', 't.Listener'],
    returns: 'int',
    callbacks: { 0: Listener, 1: Listener },
  },
  unwatch: { params: ['t.Listener'], returns: 'boolean', callbacks: { 0: Listener } },
  note: { params: ['String'], returns: 'String' },
});
const RELEASE = { 'unwatch.0.callback': false };
const echo = () => ({ ask: (question) => question });

async function provider({ parameters = {}, ...options } = {}) {
  const [stubs, metadata] = [[], []];
  @Controller()
  @TripleService(Prices, { parameters: { ...RELEASE, ...parameters } })
  class PricesController {
    @TripleMethod() watch(what, listener, context) {
      metadata.push(...context.metadata);
      stubs.push(listener);
      return what === 'hang' ? never() : stubs.length;
    }
    @TripleMethod() watchBoth(first, second) {
      return stubs.push(first, second);
    }
    @TripleMethod() unwatch(listener) {
      return stubs.includes(listener);
    }
    @TripleMethod() note(what) {
      return what === 'hang' ? never() : what;
    }
  }
  const served = await serve(PricesController, { dubbo: true, ...options });
  return { ...served, stubs, metadata, address: { host: '127.0.0.1', port: served.port, protocol: 'dubbo' } };
}

function consumer(url, { parameters = {}, ...options } = {}) {
  const client = connect(url, options);
  return { client, prices: client.getService(Prices, { parameters: { ...RELEASE, ...parameters } }) };
}

async function pair(server = {}, client = {}) {
  const served = await provider(server);
  return { ...served, ...consumer(`dubbo://${served.url}`, client) };
}

function endsOf(callback) {
  const ends = [];
  onCallbackEnd(callback, (error) => ends.push(error?.message ?? 'no error'));
  return ends;
}

afterEach(() => void vi.useRealTimers());

describe('callback arguments', () => {
  it.each(['hessian2', 'fastjson2'])(
    'take values, promises, Observables and errors as answers, in %s',
    async (serialization) => {
      const { prices, stubs, metadata } = await pair({}, { serialization });
      const logs = captureLogs();
      class Answers {
        #answers = {
          value: () => 'v',
          promise: async () => 'p',
          observable: () => of('first', 'last'),
          status: () => Promise.reject(new TripleError(TripleCode.NOT_FOUND, 'gone')),
          bug: () => Promise.reject(new Error('a secret')),
          unfit: () => ({}),
        };
        ask(kind) {
          return this.#answers[kind]();
        }
      }
      await one(prices.watch('', new Answers()));
      const ask = (kind) => one(stubs[0].ask(kind));
      expect(await Promise.all(['value', 'promise', 'observable'].map(ask))).toEqual(['v', 'p', 'last']);
      expect(await failureOf(ask('status'))).toMatchObject({ code: TripleCode.NOT_FOUND, message: 'gone' });
      expect(await failureOf(ask('bug'))).toMatchObject({
        code: TripleCode.UNKNOWN,
        message: 'Internal error',
      });
      expect(logs).toContain('error: The callback t.Listener.ask threw: a secret');
      expect((await failureOf(ask('unfit'))).message).toMatch(/^result: expected/);
      expect(metadata).toEqual([]);
    },
  );

  it('do not run in the async context of the call that opened the connection', async () => {
    const { prices, stubs } = await pair();
    const storage = new AsyncLocalStorage();
    await storage.run('first call', () => one(prices.watch('', { ask: () => storage.getStore() ?? 'none' })));
    expect(await one(stubs[0].ask(''))).toBe('none');
  });

  it("limit calls to a callback by the service's timeout, their own, and maxConcurrentCalls", async () => {
    const { prices, stubs } = await pair({ parameters: { timeout: 30 }, maxConcurrentCalls: 2 });
    await one(prices.watch('', { ask: never }));
    expect((await failureOf(stubs[0].ask(''))).message).toContain('deadline of 30 ms');
    expect((await failureOf(stubs[0].ask('', { timeout: 5 }))).message).toContain('deadline of 5 ms');
    const waiting = [1, 2].map(() => stubs[0].ask('', { timeout: Infinity }).subscribe());
    expect((await failureOf(stubs[0].ask(''))).code).toBe(TripleCode.RESOURCE_EXHAUSTED);
    for (const call of waiting) call.unsubscribe();
  });

  it.each([
    ['client', { callbacks: 5 }, {}],
    ['server', {}, { callbacks: 5 }],
  ])('are limited by the %s, until one is released', async (_side, served, own) => {
    const { prices, stubs } = await pair({ parameters: served }, { parameters: own });
    const [first, second] = [echo(), echo()];
    await one(prices.watch('', first));
    await one(prices.watch('', first));
    expect(stubs[1]).toBe(stubs[0]);
    const ends = [first, stubs[0], second].map(endsOf);
    expect((await failureOf(prices.watch('', second))).message).toContain(
      'the parameter callbacks allows (1)',
    );
    expect(await one(prices.unwatch(first))).toBe(true);
    expect(ends).toEqual([['no error'], ['no error'], []]);
    expect(await failureOf(stubs[0].ask(''))).toMatchObject({ code: TripleCode.FAILED_PRECONDITION });
    expect(await one(prices.watch('', second))).toBe(3);
  });

  it('are forgotten on both sides if their call is turned away', async () => {
    const { prices, stubs } = await pair(
      { parameters: { executes: 1, callbacks: 2 } },
      { parameters: { callbacks: 2 } },
    );
    const hanging = prices.watch('hang', echo()).subscribe();
    await eventually(() => expect(stubs).toHaveLength(1));
    // Had either side kept the first, the second would be over its limit of callbacks.
    for (const refused of [echo(), echo()])
      expect((await failureOf(prices.watch('', refused))).message).toContain('executes');
    hanging.unsubscribe();
  });

  it('stay on both sides if a later call that passes them again is turned away', async () => {
    const { prices, stubs } = await pair({ parameters: { tps: 1 } });
    const listener = echo();
    await one(prices.watch('', listener));
    expect((await failureOf(prices.watch('', listener))).message).toContain('tps');
    expect(await one(stubs[0].ask('still here'))).toBe('still here');
  });

  it.each([
    ['client', { callbacks: 5 }, {}],
    ['server', {}, { callbacks: 5 }],
  ])('are all forgotten if one of a call is over the limit of the %s', async (_side, served, own) => {
    const { prices } = await pair({ parameters: served }, { parameters: own });
    expect((await failureOf(prices.watchBoth(echo(), echo()))).message).toContain('callbacks allows (1)');
    expect(await one(prices.watch('', echo()))).toBe(1);
  });

  it('take more calls in all than may run at once', async () => {
    const { prices, stubs } = await pair({ maxConcurrentCalls: 1000 });
    await one(prices.watch('', echo()));
    const ask = () => one(stubs[0].ask('a', { timeout: Infinity }));
    // The client runs at most 20,000 at once.
    for (let round = 0; round < 21; round++)
      expect(new Set(await Promise.all(Array.from({ length: 1000 }, ask)))).toEqual(new Set('a'));
  });

  it('end with their connection if the provider leaves more than maxBufferedBytes of answers unread', async () => {
    const { prices, stubs, server } = await pair({}, { maxBufferedBytes: 2_000_000 });
    const sockets = [];
    server.unwrap().on('connection', (socket) => sockets.push(socket));
    const listener = { ask: () => 'x'.repeat(1_000_000) };
    await one(prices.watch('', listener));
    const ends = endsOf(listener);
    sockets[0].pause();
    for (let call = 0; call < 30; call++) stubs[0].ask('').subscribe({ error() {} });
    await eventually(() => expect(ends).toEqual([expect.stringContaining('exceed maxBufferedBytes')]));
  });

  it.each(['released', 'lost'])('need no more heartbeats once they are %s', async (how) => {
    const interval = 500_000;
    const { prices, client } = await pair({ keepaliveInterval: interval, idleTimeout: 2 * interval });
    const [timers, listener] = [watchTimers(), echo()];
    await one(prices.watch('', listener));
    expect(timers()).toContain(interval);
    if (how === 'released') await one(prices.unwatch(listener));
    else client.unwrap().destroy();
    await eventually(() => expect(timers()).not.toContain(interval));
  });

  it('leave their connection to idleTimeout once they are released', async () => {
    const { prices, client } = await pair({ idleTimeout: 300 });
    const listener = echo();
    await one(prices.watch('', listener));
    const socket = client.unwrap();
    await one(prices.unwatch(listener));
    await eventually(() => expect(socket.destroyed).toBe(true));
  });

  it('go to dubbo:// providers, and are released at the provider that has them', async () => {
    const providers = [await provider(), await provider()];
    const listed = providers.flatMap(({ address }) => [address, { ...address, protocol: 'tri' }]);
    const { prices } = consumer(undefined, { resolver: { watch: () => of(listed) } });
    for (let round = 0; round < 20; round++) {
      const listener = echo();
      await one(prices.watch('', listener));
      expect(await one(prices.unwatch(listener))).toBe(true);
    }
  });

  it('are released on their own connection, though another is less busy', async () => {
    const { prices, stubs } = await pair({}, { connections: 3 });
    const listener = echo();
    const busy = prices.watch('hang', listener).subscribe();
    await eventually(() => expect(stubs).toHaveLength(1));
    expect(await one(prices.unwatch(listener))).toBe(true);
    busy.unsubscribe();
  });

  it('tell both sides of a lost connection, and can be passed again', async () => {
    const { prices, client, stubs, port } = await pair();
    const [logs, events] = [captureLogs(), captureEvents('callback-lost')];
    const listener = { ask: (question) => (question === 'hang' ? never() : question) };
    await one(prices.watch('', listener));
    const [ours, theirs] = [endsOf(listener), endsOf(stubs[0])];
    const pending = failureOf(stubs[0].ask('hang'));
    client.unwrap().destroy(new Error('cut'));
    expect((await pending).code).toBe(TripleCode.UNAVAILABLE);
    await eventually(() => expect(ours).toEqual([`Lost the connection to 127.0.0.1:${port}: cut`]));
    expect(theirs).toEqual([expect.stringMatching(/^Lost the connection from 127\.0\.0\.1:\d+/)]);
    expect(events.map(({ side }) => side).sort()).toEqual(['client', 'server']);
    expect(
      logs.filter((line) =>
        line.startsWith('warn: The callback t.Listener that was passed to t.Prices/watch has ended'),
      ),
    ).toHaveLength(2);
    const late = endsOf(stubs[0]);
    expect((await failureOf(stubs[0].ask(''))).code).toBe(TripleCode.UNAVAILABLE);
    expect(late).toEqual(theirs);
    await one(prices.watch('', listener));
    expect(await one(stubs[1].ask('again'))).toBe('again');
  });

  it('say whether the provider stopped, was unlisted, or the client was closed', async () => {
    const [stopping, unlisted, staying] = [await provider(), await provider(), await provider()];
    const list = new BehaviorSubject([]);
    const { prices, client } = consumer(undefined, { resolver: { watch: () => list } });
    const listener = echo();
    const ends = endsOf(listener);
    const steps = [
      [stopping, () => stopping.app.close(), /the provider is shutting down$/],
      [unlisted, () => list.next([]), /the provider is no longer listed$/],
      [staying, () => client.close(), /^no error$/],
    ];
    for (const [{ address }, end, reason] of steps) {
      list.next([address]);
      await one(prices.watch('', listener));
      await end();
      await eventually(() => expect(ends).toEqual([expect.stringMatching(reason)]));
      ends.pop();
    }
  });

  it('keep an unused service followed until they are released', async () => {
    const { address, stubs } = await provider();
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const { prices, client } = consumer(undefined, { resolver: { watch: () => of([address]) } });
    const listener = echo();
    await one(prices.watch('', listener));
    vi.advanceTimersByTime(3_600_000);
    expect(client.inspect().services).toHaveLength(1);
    expect(await one(stubs[0].ask('still here'))).toBe('still here');
    await one(prices.unwatch(listener));
    vi.advanceTimersByTime(3_600_000);
    expect(client.inspect().services).toEqual([]);
  });

  it('keep the process running until they are released', async () => {
    const { prices, client } = await pair();
    const listener = echo();
    await one(prices.watch('', listener));
    const holdsProcess = () => client.unwrap()._handle.hasRef();
    expect(holdsProcess()).toBe(true);
    await one(prices.unwatch(listener));
    expect(holdsProcess()).toBe(false);
  });

  it('log a listener of onCallbackEnd that throws, and tell the others', async () => {
    const { prices, stubs } = await pair();
    const logs = captureLogs();
    const listener = echo();
    const fail = () => Promise.reject(new Error('oops'));
    await one(prices.watch('', listener));
    onCallbackEnd(listener, fail);
    onCallbackEnd(listener, () => logs.push('stopped listening'))();
    const ends = endsOf(listener);
    await one(prices.unwatch(listener));
    onCallbackEnd(stubs[0], fail);
    await eventually(() =>
      expect(logs).toEqual(Array(2).fill('error: A listener of onCallbackEnd threw: oops')),
    );
    expect(ends).toEqual(['no error']);
  });

  it('refuse calls past maxBufferedBytes, and lose none of those before', async () => {
    const { prices, stubs } = await pair({ maxBufferedBytes: 100_000 });
    await one(prices.watch('', { ask: (question) => String(question.length) }));
    const calls = Array.from({ length: 10 }, () =>
      one(stubs[0].ask('x'.repeat(40_000))).catch(({ code }) => code),
    );
    expect(await Promise.all(calls)).toEqual([
      ...Array(3).fill('40000'),
      ...Array(7).fill(TripleCode.RESOURCE_EXHAUSTED),
    ]);
  });

  it('outlast idleTimeout, but not a consumer that answers no heartbeat', async () => {
    const live = await pair({ idleTimeout: 100 });
    await one(live.prices.watch('', echo()));
    const { port, stubs } = await provider({ idleTimeout: 100, keepaliveTimeout: 200 });
    const head = ['2.0.2', 't.Prices', '0.0.0', 'watch', 'Ljava/lang/String;Lt/Listener;', ''].map(text);
    const body = [...head, Buffer.from('NH'), text('sys_callback_arg-1'), text('-7'), Buffer.from('Z')];
    rawPeer(port).socket.write(dubboFrame(0xc2, 1, Buffer.concat(body)));
    await eventually(() => expect(stubs).toHaveLength(1));
    const ends = endsOf(stubs[0]);
    await eventually(() => expect(ends).toEqual([expect.stringContaining('no answer to a heartbeat')]));
    await sleep(100);
    expect(await one(live.stubs[0].ask('alive'))).toBe('alive');
  });

  it('point to streams over Triple, on the client and on the server', async () => {
    const { url, stubs } = await provider();
    const message =
      '/t.Prices/watch takes a callback, which needs dubbo://. Over Triple, use a streaming method instead';
    const expected = { code: TripleCode.UNIMPLEMENTED, message };
    expect(await failureOf(consumer('127.0.0.1:1').prices.watch('', echo()))).toMatchObject(expected);
    const Plain = javaInterface('t.Prices', { watch: { params: ['String', 't.Listener'], returns: 'int' } });
    expect(await failureOf(connect(url).getService(Plain).watch('', null))).toMatchObject(expected);
    expect(stubs).toEqual([]);
  });

  it('name an argument that is no callback', async () => {
    const { prices, client } = await pair();
    for (const given of [null, undefined, () => 1, 'text']) {
      const { code, message } = await failureOf(prices.watch('', given));
      expect([code, message]).toEqual([
        TripleCode.INVALID_ARGUMENT,
        expect.stringMatching(/^watch\[1\]: expected an object with the methods of t.Listener/),
      ]);
    }
    const generic = client.getService(genericService('t.Prices')).$invoke('watch', null, ['', null]);
    expect((await failureOf(generic)).message).toContain('needs watch.1.callback in its url');
  });

  it("warn where a provider's URL disagrees with the definition", async () => {
    const { address } = await provider();
    const logs = captureLogs();
    const listed = {
      ...address,
      level: 'interface',
      parameters: { 'note.0.callback': 'true', 'watch.1.callback': 'true' },
    };
    const { prices } = consumer(undefined, { resolver: { watch: () => of([listed]) } });
    await Promise.all(
      [prices.note(''), prices.watch('', echo()), prices.unwatch(echo())].map((call) => one(call)),
    );
    expect(logs).toEqual([
      expect.stringContaining(
        'a provider has note.0.callback, but the definition declares no callback there',
      ),
      expect.stringContaining('a provider lacks unwatch.0.callback'),
    ]);
  });

  it.each([
    [{ callbacks: { 1: Listener } }, 'no position in params'],
    [{ callbacks: { 0: {} } }, 'must be the definition of a Java interface'],
    [
      { callbacks: { 0: Listener }, params: ['t.Other'] },
      'defines t.Listener, but that parameter is a t.Other',
    ],
    [{ callbacks: { 0: Listener }, stream: 'server' }, 'a streaming method cannot have callbacks'],
    [{ callbacks: { 0: Prices }, params: ['t.Prices'] }, 'a callback of its own'],
  ])('refuse a wrong declaration (%#)', (method, message) => {
    expect(() => javaInterface('t.Bad', { watch: { params: ['t.Listener'], ...method } })).toThrow(message);
  });
});

describe('return=false', () => {
  it.each(['note.return=false', 'return=false'])(
    'makes a call one-way over dubbo:// alone (%s)',
    async (query) => {
      const { url } = await provider();
      expect(await one(consumer(`dubbo://${url}?${query}`).prices.note('hang'))).toBe(null);
      expect(await one(consumer(`tri://${url}?${query}`).prices.note('two-way'))).toBe('two-way');
    },
  );

  it('makes a call to a callback one-way', async () => {
    const { prices, stubs } = await pair({ parameters: { 'ask.return': false } });
    const asked = [];
    await one(prices.watch('', { ask: (question) => (asked.push(question), never()) }));
    expect(await one(stubs[0].ask('hello'))).toBe(null);
    await eventually(() => expect(asked).toEqual(['hello']));
  });
});
