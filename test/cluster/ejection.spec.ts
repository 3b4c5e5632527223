import { JavaException, javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { BehaviorSubject } from 'rxjs';
import { expect, it } from 'vitest';
import { connect, serve } from '../support/app';
import { captureEvents, captureLogs } from '../support/logs';
import { addressOf, grpcProviders, inTurn, outcomeOf, skippableClock, statesOf } from '../support/providers';
import { eventually } from '../support/time';

async function cluster(names, options = {}) {
  const providers = await grpcProviders(names);
  const lists = new BehaviorSubject(providers.map(({ url }) => addressOf(url)));
  const client = connect(undefined, {
    resolver: { watch: () => lists },
    loadBalance: 'roundrobin',
    ...options,
  });
  const echo = client.getService('test.Echo');
  await client.connect();
  await eventually(() => expect(new Set(statesOf(client))).toEqual(new Set(['ready'])));
  return {
    providers,
    lists,
    client,
    echo,
    calls: (count, each) => inTurn(count, () => echo.unary({}, each)),
  };
}

const failuresIn = (outcomes) => outcomes.filter((outcome) => outcome.length > 1).length;

it('a provider that fails is ejected, tried again after a time that doubles, and readmitted', async () => {
  const [skip, logs] = [skippableClock(), captureLogs()];
  const { providers, client, calls } = await cluster('abc', {
    ejection: { baseTime: 60_000, maxTime: 600_000 },
  });
  const [a] = providers;
  a.fault = TripleCode.INTERNAL;
  expect(failuresIn(await calls(60))).toBe(6);
  expect(statesOf(client)).toEqual(['ejected', 'ready', 'ready']);
  skip(60_000);
  expect(failuresIn(await calls(30))).toBe(1);
  a.fault = undefined;
  skip(60_000);
  expect(await calls(30)).not.toContain('a');
  skip(60_000);
  expect((await calls(30)).filter((name) => name === 'a').length).toBeGreaterThan(8);
  expect(logs).toEqual([
    `warn: Ejected the provider ${a.url} of test.Echo for 60000 ms: 6 of its last 6 calls failed, and 0 of the others' 10`,
    `warn: Ejected the provider ${a.url} of test.Echo for 120000 ms: its trial call failed`,
    `log: The provider ${a.url} of test.Echo is back`,
  ]);
});

it.each([
  ['the deadline', () => ({ timeout: 1000 })],
  ['attemptTimeout', () => ({ attemptTimeout: 1000 })],
  ['a signal that times out', () => ({ signal: AbortSignal.timeout(1000) })],
])('a provider whose calls run into %s is ejected', async (_, limit) => {
  const { providers, client, echo, calls } = await cluster('abc');
  providers[0].fault = 'hang';
  await Promise.all(Array.from({ length: 3 }, () => outcomeOf(echo.unary({}, limit()))));
  await Promise.all(Array.from({ length: 30 }, () => outcomeOf(echo.unary({}, limit()))));
  expect(statesOf(client)).toEqual(['ejected', 'ready', 'ready']);
  expect(failuresIn(await calls(6))).toBe(0);
});

it('a provider that fails every third call is ejected', async () => {
  const { providers, client, calls } = await cluster('abc');
  providers[0].fault = () => providers[0].calls % 3 === 0 && TripleCode.UNKNOWN;
  await calls(120);
  expect(statesOf(client)[0]).toBe('ejected');
});

it.each([
  ["a caller's mistake", [TripleCode.INVALID_ARGUMENT], {}],
  ['a business error', [TripleCode.NOT_FOUND], {}],
  ['a cancellation', [TripleCode.CANCELLED], {}],
  ['an outage of them all', Array(3).fill(TripleCode.UNAVAILABLE), {}],
  ['anything, with ejection off', [TripleCode.INTERNAL], { ejection: false }],
  ['fewer than minFailures', [TripleCode.INTERNAL], { ejection: { minFailures: 31 } }],
])('nobody is ejected for %s', async (_, faults, options) => {
  const { providers, client, calls } = await cluster('abc', options);
  faults.forEach((fault, index) => (providers[index].fault = fault));
  await calls(90);
  expect([statesOf(client), providers[0].calls]).toEqual([['ready', 'ready', 'ready'], 30]);
});

it('at most half are out at once, also when the list shrinks, and a repeated list changes nothing', async () => {
  const { providers, lists, client, calls } = await cluster('abcd', { ejection: { baseTime: 60_000 } });
  const changes = captureEvents('provider-changed');
  const ejected = () => statesOf(client).filter((state) => state === 'ejected').length;
  for (const provider of providers.slice(0, 3)) {
    provider.fault = TripleCode.INTERNAL;
    await calls(80);
  }
  lists.next(lists.value.map((address) => ({ ...address })));
  expect(statesOf(client)).toEqual(['ejected', 'ejected', 'ready', 'ready']);
  lists.next(lists.value.slice(0, 2));
  expect(ejected()).toBe(1);
  lists.next(lists.value.slice(1));
  expect(ejected()).toBe(0);
  expect(changes.map(({ change }) => change)).toEqual(['ejected', 'ejected', 'readmitted', 'readmitted']);
});

it.each([
  ['com.acme.OutOfStock', 'ready'],
  ['java.lang.IllegalArgumentException', 'ready'],
  ['java.lang.NullPointerException', 'ejected'],
])('a provider that throws %s ends up %s', async (className, state) => {
  const Who = javaInterface('a.Who', { name: { returns: 'String' } });
  const urls = [];
  for (const isSick of [true, false]) {
    @TripleService(Who)
    class Named {
      @TripleMethod() name() {
        if (isSick) throw new JavaException(className);
        return 'b';
      }
    }
    urls.push(`dubbo://${(await serve(Named, { dubbo: true })).url}`);
  }
  const client = connect(urls, { loadBalance: 'roundrobin' });
  const who = client.getService(Who);
  await inTurn(40, () => who.name());
  expect(statesOf(client)).toEqual([state, 'ready']);
});
