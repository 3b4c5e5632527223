import { genericService, TripleCode } from 'nestjs-triple';
import { getEventListeners } from 'node:events';
import { map, of, Subject, timer } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { captureLogs } from '../support/logs';
import { addressOf, frontOf, grpcProvider, grpcProviders, outcomeOf } from '../support/providers';
import { eventually } from '../support/time';

/** Answers with the time that it was given, in units of 100 s. */
const Witness = controllerOf((_, { deadline }) => ({
  text: String(deadline && Math.round((deadline - Date.now()) / 1e5)),
}));
const later = (providers) => ({ watch: () => timer(20).pipe(map(() => providers)) });

describe('the earliest limit holds', () => {
  const at = (units) => Date.now() + units * 1e5;
  it.each([
    ['', { timeout: 2e5 }, () => ({ deadline: at(9) }), '2'],
    ['', { timeout: 9e5 }, () => ({ deadline: new Date(at(2)) }), '2'],
    ['', { timeout: 2e5 }, () => ({ timeout: 5e5, deadline: at(9) }), '5'],
    ['?timeout=300000', {}, () => ({ deadline: at(9) }), '3'],
    ['', { timeout: 2e5, parameters: { 'unary.timeout': 9e5 } }, () => ({ deadline: at(4) }), '4'],
  ])('with %j and %j on the client (%#)', async (query, options, own, expected) => {
    const { url } = await serve(Witness);
    expect(await outcomeOf(connect(`tri://${url}${query}`, options).send('test.Echo/Unary', {}, own()))).toBe(
      expected,
    );
  });

  it("and a method's longer timeout counts from the start of the call, however often it is tried", async () => {
    const options = { timeout: 200, parameters: { 'unary.timeout': 400 }, waitForReady: true };
    const error = await failureOf(connect('127.0.0.1:1', options).send('test.Echo/Unary', {}));
    expect(error.message).toContain('passed its deadline of 400 ms');
  });
});

describe('a timeout says what the call was waiting for', () => {
  it('a provider, after the others that failed', async () => {
    const [a, b] = await grpcProviders('ab');
    [a.fault, b.fault] = [TripleCode.UNAVAILABLE, 'hang'];
    const client = connect([a.url, b.url], { loadBalance: 'roundrobin' });
    const echo = client.getService('test.Echo');
    await client.connect();
    await eventually(() => expect(JSON.stringify(client.inspect())).not.toContain('connecting'));
    expect(await failureOf(echo.idempotent({}, { timeout: 1500 }))).toMatchObject({
      message: `/test.Echo/Idempotent passed its deadline of 1500 ms, waiting for ${b.url} (attempt 2; ${a.url} failed before)`,
      provider: b.url,
    });
  });

  it('a connection', async () => {
    const { url } = await frontOf('', 'silent');
    expect((await failureOf(connect(url, { timeout: 50 }).send('test.Echo/Unary', {}))).message).toBe(
      `/test.Echo/Unary passed its deadline of 50 ms, waiting for a connection to ${url} (attempt 1)`,
    );
  });

  it('a list', async () => {
    const client = connect(undefined, { resolver: { watch: () => new Subject() }, timeout: 20 });
    const error = await failureOf(client.send('test.Echo/Unary', {}));
    expect([error.message, error.provider]).toEqual([
      expect.stringContaining('no list has come yet'),
      undefined,
    ]);
  });
});

it('an error that was received names its provider, but does not carry it along as JSON', async () => {
  const a = await grpcProvider('a');
  a.fault = TripleCode.NOT_FOUND;
  const error = await failureOf(connect(a.url).send('test.Echo/Unary', {}));
  expect([error.provider, JSON.stringify([error, { ...error }]).includes(a.url)]).toEqual([a.url, false]);
});

it("a pattern's options mean what a stub's do", async () => {
  const { url } = await serve(Witness);
  const client = connect(undefined, { resolver: later([addressOf(url)]), timeout: 2e5 });
  const send = (options) => client.send({ service: 'test.Echo', method: 'Unary', ...options }, {});
  const given = [{ timeout: 0 }, { timeout: '300000' }, { timeout: null }, { loadBalance: 'RoundRobin' }];
  expect(await Promise.all(given.map((each) => outcomeOf(send(each))))).toEqual(['undefined', '3', '2', '2']);
  expect((await failureOf(send({ timeout: 'soon' }))).message).toContain('The option timeout must be');
});

it('a bad argument fails only its own call, also when that had to wait for its providers', async () => {
  const client = connect(undefined, { resolver: later([{ host: '127.0.0.1', port: 1, protocol: 'dubbo' }]) });
  const call = client.getService(genericService('a.Who')).$invoke({ toString: 1 }, [], []);
  expect((await failureOf(call)).code).toBe(TripleCode.INVALID_ARGUMENT);
});

it('calls share one listener on a signal, and the last takes it off', async () => {
  const { url } = await grpcProvider('a');
  const [client, { signal }] = [connect(url), new AbortController()];
  for (let round = 0; round < 2; round++) {
    const calls = Array.from({ length: 20 }, () => all(client.send('test.Echo/Unary', {}, { signal })));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Promise.all(calls);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  }
});

it.each([
  ['gray', 'gray'],
  ['灰', 'none'],
])('the tag %s routes the call, and its provider sees %s', async (tag, seen) => {
  const { url } = await serve(
    controllerOf((_, { metadata }) => ({ text: metadata.get('dubbo.tag') ?? 'none' })),
  );
  const resolver = { watch: () => of([{ ...addressOf(url), tag }]) };
  expect(await outcomeOf(connect(undefined, { resolver, tag }).send('test.Echo/Unary', {}))).toBe(seen);
});

it('a source of providers that another outranks gets a warning', () => {
  const logs = captureLogs();
  connect('127.0.0.1:1', { registry: 'zookeeper://127.0.0.1:1' });
  connect(undefined, { registry: 'zookeeper://127.0.0.1:1', resolver: later([]) });
  connect('', { resolver: later([]) });
  expect(logs).toEqual([
    'warn: The option url is ignored, as the providers come from the option registry',
    'warn: The option registry is ignored, as the providers come from the option resolver',
  ]);
});

it.each([
  [{ timeout: NaN }, 'INVALID_ARGUMENT', 'timeout must be'],
  [{ deadline: new Date('never') }, 'INVALID_ARGUMENT', 'deadline must be'],
  [{ timeout: 0 }, 'DEADLINE_EXCEEDED', /was sent: timeout is 0$/],
  [{ deadline: 1 }, 'DEADLINE_EXCEEDED', /was sent$/],
])('a call with %o fails without looking for a provider', async (options, code, message) => {
  const watch = vi.fn(() => new Subject());
  const error = await failureOf(
    connect(undefined, { resolver: { watch } }).send('test.Echo/Unary', {}, options),
  );
  expect(error).toMatchObject({ code: TripleCode[code], message: expect.stringMatching(message) });
  expect(watch).not.toHaveBeenCalled();
});
