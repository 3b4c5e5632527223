import { checkTripleHealth, javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { BehaviorSubject, finalize, NEVER, of, throwError } from 'rxjs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { connect, failureOf, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { freePort } from '../support/process';
import { addressOf, frontOf, grpcProvider, outcomeOf, statesOf } from '../support/providers';
import { eventually, never } from '../support/time';

const Who = javaInterface('a.Who', { name: { returns: 'String' } });
@TripleService(Who)
class Named {
  @TripleMethod() name() {
    return 'a';
  }
}

/** Lists each service's own providers, as a registry does. */
const listing = (byName) => ({ resolver: { watch: ({ name }) => of(byName[name] ?? []) } });

afterEach(() => vi.useRealTimers());

describe('connect()', () => {
  it('needs a provider that answers for every stub made so far', async () => {
    const lists = { 'test.Echo': [addressOf((await grpcProvider('a')).url)] };
    const client = connect(undefined, listing(lists));
    client.getService('test.Echo');
    await client.connect();
    expect(statesOf(client)).toEqual(['ready']);
    client.getService(Who);
    expect(await failureOf(client.connect())).toMatchObject({
      code: TripleCode.UNAVAILABLE,
      message: 'No provider of a.Who',
    });
  });

  it.each([
    [
      'a dubbo:// port that accepts and says nothing',
      async () => ({ url: `dubbo://${(await frontOf('', 'silent')).url}` }),
    ],
    ['a resolver that says nothing', () => ({ resolver: { watch: () => NEVER } })],
    [
      'a registry that is down',
      async () => ({ registry: `zookeeper://127.0.0.1:${await freePort()}?timeout=200` }),
    ],
  ])('rejects for %s', async (_, source) => {
    const client = connect(undefined, { ...(await source()), connectTimeout: 200 });
    client.getService(Who);
    expect((await failureOf(client.connect())).code).toBe(TripleCode.UNAVAILABLE);
  });
});

describe('checkTripleHealth, where providers are listed by service,', () => {
  const statusOf = async (client, options) =>
    (await checkTripleHealth('it', client, { timeout: 10_000, ...options })).it;

  it('is up while any provider of each stub is serving', async () => {
    const [a, b] = [await serve(EchoController), await serve(EchoController)];
    const old = { ...addressOf((await serve(Named, { dubbo: true })).url), protocol: 'dubbo' };
    const client = connect(
      undefined,
      listing({ 'test.Echo': [a, b].map(({ url }) => addressOf(url)), 'a.Who': [old] }),
    );
    client.getService('test.Echo');
    client.getService(Who);
    a.server.health.set('test.Echo', 'NOT_SERVING');
    const service = 'test.Echo';
    expect([await statusOf(client), await statusOf(client, { service })]).toEqual([
      { status: 'up' },
      { status: 'up' },
    ]);
    b.server.health.set('test.Echo', 'NOT_SERVING');
    expect(await statusOf(client, { service })).toEqual({ status: 'down', message: 'NOT_SERVING' });
    client.getService(javaInterface('a.Missing', {}));
    expect(await statusOf(client)).toEqual({ status: 'down', message: 'No provider of a.Missing' });
  });

  it('is up for a provider that answers and has no health service', async () => {
    const client = connect(undefined, listing({ 'test.Echo': [addressOf((await grpcProvider('a')).url)] }));
    client.getService('test.Echo');
    expect(await statusOf(client)).toEqual({ status: 'up' });
  });

  it('is down in its time if the provider says nothing', async () => {
    const silent = { ...addressOf((await frontOf('', 'silent')).url), protocol: 'dubbo' };
    const client = connect(undefined, { ...listing({ 'a.Who': [silent] }), connectTimeout: 600_000 });
    client.getService(Who);
    expect(await statusOf(client, { timeout: 50 })).toEqual({
      status: 'down',
      message: 'No answer within 50 ms',
    });
  });
});

describe('close()', () => {
  it.each(['tri', 'dubbo'])('does not wait for a %s dial that no call needs', async (protocol) => {
    const { url } = await frontOf('', 'silent');
    const client = connect(`${protocol}://${url}?timeout=3000`, { connectTimeout: 600_000 });
    const connecting = failureOf(client.connect());
    await failureOf(client.getService(Who).name({ signal: AbortSignal.timeout(100) }));
    await client.close();
    expect((await connecting).code).toBe(TripleCode.UNAVAILABLE);
  });

  it('closes its resolver once, used or not, and does not wait long for it', async () => {
    const resolver = { watch: () => NEVER, close: vi.fn(never) };
    const client = connect(undefined, { resolver });
    await Promise.all([client.close(), client.close()]);
    expect(resolver.close).toHaveBeenCalledTimes(1);
  });
});

describe('a service that is not called for a while', () => {
  it('is no longer watched, and is again at the next call, with its last list if the resolver is down', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const lists = new BehaviorSubject([addressOf((await grpcProvider('a')).url)]);
    let [watching, isDown] = [0, false];
    const watch = () =>
      isDown ? throwError(() => new Error('down')) : (watching++, lists.pipe(finalize(() => watching--)));
    const client = connect(undefined, { resolver: { watch } });
    const echo = client.getService('test.Echo');
    for (let period = 0; period < 3; period++) {
      expect(await outcomeOf(echo.unary({}))).toBe('a');
      vi.advanceTimersByTime(600_000);
      expect(watching).toBe(1);
    }
    vi.advanceTimersByTime(600_000);
    expect([watching, client.inspect().services]).toEqual([0, []]);
    await eventually(() => expect(() => client.unwrap()).toThrow('not connected'));
    isDown = true;
    expect(await outcomeOf(echo.unary({}))).toBe('a');
    isDown = false;
    await eventually(() => expect(watching).toBe(1));
    await client.close();
    expect(watching).toBe(0);
  });

  it('stays while a call is running, and keeps its connection to a url', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const a = await grpcProvider('a');
    const [listed, direct] = [
      connect(undefined, listing({ 'test.Echo': [addressOf(a.url)] })),
      connect(a.url),
    ];
    await outcomeOf(direct.send('test.Echo/Unary', {}));
    a.fault = 'hang';
    void outcomeOf(listed.send('test.Echo/Unary', {}));
    vi.advanceTimersByTime(3_600_000);
    expect([listed, direct].map((client) => client.inspect().services.length)).toEqual([1, 0]);
    expect(direct.unwrap().closed).toBe(false);
  });
});

it('inspect() shows each provider and its calls as plain JSON, without secrets', async () => {
  const a = await grpcProvider('a');
  a.fault = 'hang';
  const providers = [
    { ...addressOf(a.url), parameters: { token: 'secret', weight: '5' } },
    { host: '::1', port: 2, tag: 'gray', protocol: 'dubbo' },
    { host: '127.0.0.1', port: 3, parameters: { disabled: 'true' } },
  ];
  const client = connect(undefined, {
    ...listing({ 'test.Echo': providers }),
    auth: { username: 'u', password: 'secret' },
  });
  void outcomeOf(client.getService('test.Echo', { version: '2' }).unary({}));
  await eventually(() => expect(a.calls).toBe(1));
  expect(client.inspect()).toStrictEqual({
    registries: [],
    services: [
      {
        name: 'test.Echo',
        version: '2',
        providers: [
          { address: a.url, protocol: 'tri', state: 'ready', inFlight: 1, weight: 5 },
          { address: '[::1]:2', protocol: 'dubbo', state: 'idle', inFlight: 0, weight: 100, tag: 'gray' },
          { address: '127.0.0.1:3', protocol: 'tri', state: 'disabled', inFlight: 0, weight: 100 },
        ],
        rules: [],
        waiting: 0,
      },
    ],
  });
});
