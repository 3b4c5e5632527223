import { javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { connect, failureOf, serve } from '../support/app';
import { captureLogs } from '../support/logs';
import { freePort } from '../support/process';
import { grpcProviders, outcomeOf } from '../support/providers';
import { Shop, shopOf } from '../support/shop';
import { eventually, never } from '../support/time';

const MERGED = { group: '*', parameters: { merger: true } };
const joinTexts = (replies) => ({ text: replies.map(({ text }) => text).join('+') });
const inFlightOf = (client) => client.inspect().services[0].providers.map(({ inFlight }) => inFlight);

async function shops(queries = ['group=b', 'group=a']) {
  const calls = [];
  const { url, logs } = await serve(['a', 'b'].map((group) => shopOf(group, { group }, calls)));
  return { client: connect(queries.map((query) => `tri://${url}?${query}`)), url, calls, logs };
}

/** A grpc-js provider for each name, in the group of the name's lower case. */
async function echoes(names, options = {}) {
  const providers = await grpcProviders(names);
  const client = connect(providers.map(({ url, name }) => `tri://${url}?group=${name.toLowerCase()}`));
  return {
    providers,
    client,
    echo: client.getService('test.Echo', { group: '*', merger: joinTexts, ...options }),
  };
}

it("joins in the order of the stub's groups, or else of their names", async () => {
  const { client } = await shops();
  expect(await lastValueFrom(client.getService(Shop, MERGED).list())).toEqual(['a', 'both', 'b', 'both']);
  const shop = client.getService(Shop, { ...MERGED, group: 'b, a' });
  expect(await lastValueFrom(shop.set())).toEqual(['b', 'both', 'a']);
});

it('asks an address that states no group for each of those named', async () => {
  const shop = (await shops([''])).client.getService(Shop, { ...MERGED, group: 'a,b' });
  expect(await lastValueFrom(shop.numbers())).toEqual([97, 98]);
});

it('merges bytes, chars, sets of objects, nested lists, any keys, and void', async () => {
  const Parts = javaInterface('test.Parts', {
    bytes: { returns: 'byte[]' },
    chars: { returns: 'char[]' },
    sets: { returns: 'java.util.Set<java.util.List<Integer>>' },
    keys: { returns: 'java.util.Map<String, String>' },
    nothing: {},
  });
  const reached = [];
  const controllers = ['a', 'b'].map((group) => {
    @TripleService(Parts, { group })
    class Provider {
      @TripleMethod() bytes() {
        return Buffer.from(group);
      }
      @TripleMethod() chars() {
        return group;
      }
      @TripleMethod() sets() {
        return [[1, 2], [group.charCodeAt(0)]];
      }
      @TripleMethod() keys() {
        return new Map([
          ['__proto__', group],
          [group, group],
        ]);
      }
      @TripleMethod() nothing() {
        reached.push(group);
      }
    }
    return Provider;
  });
  const { url } = await serve(controllers);
  const options = { ...MERGED, group: 'a,b' };
  const parts = connect(url).getService(Parts, options);
  const entries = [
    ['__proto__', 'b'],
    ['a', 'a'],
    ['b', 'b'],
  ];
  expect(await lastValueFrom(parts.bytes())).toEqual(Buffer.from('ab'));
  expect(await lastValueFrom(parts.chars())).toBe('ab');
  expect(await lastValueFrom(parts.sets())).toEqual([[1, 2], [97], [98]]);
  expect(Object.entries(await lastValueFrom(parts.keys()))).toEqual(entries);
  expect(await lastValueFrom(connect(url, { maps: 'map' }).getService(Parts, options).keys())).toEqual(
    new Map(entries),
  );
  expect([await lastValueFrom(parts.nothing()), reached.sort()]).toEqual([undefined, ['a', 'b']]);
});

it('says which group is missing from a reply', async () => {
  const { client, logs } = await shops();
  const shop = client.getService(Shop, { ...MERGED, group: 'a,b,c' });
  expect(await lastValueFrom(shop.unless('a'))).toEqual(['b', 'both']);
  expect(logs).toEqual([
    expect.stringContaining('the group "c" has no provider'),
    expect.stringContaining('The merged reply of shop.Shop/unless lacks the group "a"'),
  ]);
});

it.each([
  [true, 'count', '/shop.Shop/count returns no Java list, array, set or map'],
  ['newest', 'list', 'merger="newest" needs a Java class'],
])('with merger=%s, refuses %s before any group is called', async (merger, method, text) => {
  const { client, calls, logs } = await shops();
  const shop = client.getService(Shop, { group: '*', parameters: { merger, 'who.merger': false } });
  for (let call = 0; call < 2; call++) expect((await failureOf(shop[method]())).message).toContain(text);
  expect([calls, logs]).toEqual([[], [expect.stringContaining(text)]]);
  expect(await lastValueFrom(shop.who('x'))).toMatch(/^[ab]$/);
});

it('routes each group by itself', async () => {
  const { client } = await shops(['group=a&dubbo.tag=gray', 'group=b']);
  const shop = client.getService(Shop, MERGED);
  expect(await lastValueFrom(shop.numbers({ tag: 'gray' }))).toEqual([97, 98]);
  expect((await failureOf(shop.numbers())).message).toContain('No provider of a/shop.Shop');
});

it('fails over within a group, and fails whole if a group cannot be reached', async () => {
  const { url } = await shops();
  const dead = `127.0.0.1:${await freePort()}`;
  const numbersAt = (...urls) =>
    outcomeOf(
      connect(urls)
        .getService(Shop, { ...MERGED, loadBalance: 'roundrobin' })
        .numbers(),
    );
  expect(await numbersAt(`${dead}?group=a`, `${url}?group=a`, `${url}?group=b`)).toEqual([97, 98]);
  expect(await numbersAt(`${dead}?group=a`, `${url}?group=b`)).toBe('UNAVAILABLE');
});

it("takes a function, on a stub or a call, and keeps each group's sticky provider", async () => {
  const { echo, providers } = await echoes('aAbB', { sticky: true });
  const first = await outcomeOf(echo.unary({}));
  expect(first).toMatch(/^a\+b$/i);
  for (let call = 0; call < 10; call++) expect(await outcomeOf(echo.unary({}))).toBe(first);
  const merger = async (replies, { service, method }) => `${replies.length} of ${service}/${method}`;
  expect(await outcomeOf(echo.unary({}, { merger }))).toBe('2 of test.Echo/Unary');
  const error = await failureOf(echo.unary({}, { merger: () => Promise.reject(new Error('no sum')) }));
  expect(error.message).toBe('The merger of /test.Echo/Unary threw: no sum');
  for (const provider of providers) provider.fault = TripleCode.NOT_FOUND;
  expect(await outcomeOf(echo.unary({}))).toBe('NOT_FOUND');
});

it.each(['DEADLINE_EXCEEDED', 'CANCELLED', 'UNAVAILABLE', 'INTERNAL'])(
  'ends every part when the call ends in %s',
  async (code) => {
    const { echo, providers, client } = await echoes('ab');
    await outcomeOf(echo.unary({}));
    providers[0].fault = 'hang';
    providers[1].fault = code === 'INTERNAL' ? TripleCode.INTERNAL : 'hang';
    const aborter = new AbortController();
    const timeout = code === 'DEADLINE_EXCEEDED' ? 100 : undefined;
    const outcome = outcomeOf(echo.unary({}, { signal: aborter.signal, timeout }));
    expect(inFlightOf(client)).toEqual([1, 1]);
    if (code === 'CANCELLED') aborter.abort();
    if (code === 'UNAVAILABLE') await client.close();
    expect(await outcome).toBe(code);
    if (code !== 'UNAVAILABLE') await eventually(() => expect(inFlightOf(client)).toEqual([0, 0]));
  },
);

it('keeps the deadline while the function runs', async () => {
  const { echo } = await echoes('ab', { merger: never });
  expect(await outcomeOf(echo.unary({}, { timeout: 200 }))).toBe('DEADLINE_EXCEEDED');
});

it('warns once where it has no effect', async () => {
  const logs = captureLogs();
  const { echo } = await echoes('ab', { group: 'b' });
  for (let call = 0; call < 2; call++) expect(await outcomeOf(echo.unary({}))).toBe('b');
  expect(logs).toEqual([
    expect.stringContaining('merger has no effect, as the group is neither * nor a list'),
  ]);
});
