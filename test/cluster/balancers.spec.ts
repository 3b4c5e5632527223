import { Metadata } from '@grpc/grpc-js';
import { TripleCode } from 'nestjs-triple';
import { lastValueFrom, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { consume, overrideOf, provide } from '../registry/echoes';
import { fakeZooKeeper } from '../registry/fake-zookeeper';
import { all, connect, failureOf, serve } from '../support/app';
import { grpcServer } from '../support/grpc-js';
import { freePort } from '../support/process';
import { addressOf, grpcProviders, inTurn, outcomeOf } from '../support/providers';
import { Shop, shopOf } from '../support/shop';

const first = (providers) => providers[0];
const last = (providers) => providers.at(-1);

describe('a loadBalance function', () => {
  it('is taken from the call, the stub or the client', async () => {
    const client = connect(
      (await grpcProviders('abc')).map(({ url }) => url),
      { loadBalance: first },
    );
    const own = client.getService('test.Echo', { loadBalance: last });
    const calls = [
      client.getService('test.Echo').unary({}),
      own.unary({}),
      own.unary({}, { loadBalance: (all) => all[1] }),
    ];
    expect(await Promise.all(calls.map(outcomeOf))).toEqual(['a', 'c', 'b']);
  });

  it('sees the call, and the providers without their secrets', async () => {
    const [{ url, host, port }] = await grpcProviders('a');
    const seen = [];
    const loadBalance = (providers, call) => (seen.push(providers, call), providers[0]);
    const echo = connect(`tri://${url}?zone=east&token=secret&weight=5`, { loadBalance }).getService(
      'test.Echo',
    );
    await lastValueFrom(echo.unary({ text: 'hi' }, { metadata: { user: '7' } }));
    const parameters = { zone: 'east', weight: '5' };
    expect(seen[0]).toEqual([
      { address: url, host, port, protocol: 'tri', weight: 5, inFlight: 0, parameters },
    ]);
    expect(seen[1]).toMatchObject({ service: 'test.Echo', method: 'Unary', request: { text: 'hi' } });
    expect(seen[1].metadata.get('user')).toBe('7');
  });

  it('chooses again among the others after a failure, whatever it did to its list', async () => {
    const urls = [...(await grpcProviders('ab')).map(({ url }) => url), `127.0.0.1:${await freePort()}`];
    const echo = connect(urls, { loadBalance: (providers) => providers.reverse().shift() }).getService(
      'test.Echo',
    );
    expect(await inTurn(3, () => echo.unary({}))).toEqual(['b', 'b', 'b']);
  });

  it.each([
    [() => JSON.parse(''), 'threw: Unexpected end'],
    [() => undefined, 'returned undefined'],
    [() => 0, 'returned another number'],
    [([provider]) => ({ ...provider }), 'returned another object'],
    [() => Promise.reject(new Error('late')), 'returned a promise'],
  ])('%s fails only its own call', async (loadBalance, text) => {
    const providers = await grpcProviders('ab');
    const echo = connect(
      providers.map(({ url }) => url),
      { loadBalance: first },
    ).getService('test.Echo');
    const [error, reply] = await Promise.all([
      failureOf(echo.unary({}, { loadBalance })),
      outcomeOf(echo.unary({})),
    ]);
    expect(error.message).toMatch(new RegExp(`^The loadBalance function of /test.Echo/Unary .*${text}`));
    expect([error.code, reply, providers[0].calls + providers[1].calls]).toEqual([
      TripleCode.INTERNAL,
      'a',
      1,
    ]);
  });

  it("gives way to an operator's loadbalance, except on a call", async () => {
    const registry = await fakeZooKeeper();
    await provide(registry.url);
    registry.putRule(
      'web.configurators',
      overrideOf('web', { loadbalance: 'roundrobin' }, { side: 'consumer' }),
    );
    const loadBalance = () => undefined;
    const { ask, client } = consume(registry.url, { application: 'web', loadBalance });
    expect(await ask()).toBe('here');
    expect(await outcomeOf(client.getService('test.Echo').unary({}, { loadBalance }))).toBe('INTERNAL');
  });
});

describe('adaptive', () => {
  /** How many of 100 calls the first of two providers gets. Each reports its load if it is asked, and has one. */
  async function shareOfFirst(loads) {
    const urls = await Promise.all(
      loads.map((load, index) =>
        grpcServer({
          unary({ metadata }, reply) {
            const trailers = new Metadata();
            if (load !== undefined && metadata.get('lb_adaptive')[0] === 'mem,load')
              trailers.set('lb_adaptive', `curTime:${Date.now()},load:${load}`);
            reply(null, { text: String(index) }, trailers);
          },
        }),
      ),
    );
    const echo = connect(urls, { loadBalance: 'adaptive', timeout: 20_000 }).getService('test.Echo');
    return (await inTurn(100, () => echo.unary({}))).filter((reply) => reply === '0').length;
  }

  it('spares the provider with the higher load', async () => {
    expect(await shareOfFirst([900.5, 10])).toBeLessThan(20);
  });

  it.each([[50], [undefined], ['-1.0'], ['NaN']])(
    'shares evenly between a load of 50 and one of %s',
    async (load) => {
      expect(Math.abs((await shareOfFirst([50, load])) - 50)).toBeLessThan(15);
    },
  );

  it.each(['tri', 'dubbo'])('is answered by our server over %s, and only when it asks', async (scheme) => {
    const { url } = await serve(shopOf('a'), { dubbo: true });
    const shop = connect(`${scheme}://${url}`).getService(Shop);
    const reports = [];
    const onTrailers = (trailers) => reports.push(trailers.get('lb_adaptive'));
    for (const failing of ['nobody', 'a'])
      await outcomeOf(shop.unless(failing, { loadBalance: 'adaptive', onTrailers }));
    await outcomeOf(shop.list({ onTrailers }));
    const report = expect.stringMatching(/^curTime:\d{13},load:\d+\.\d+$/);
    expect(reports).toEqual([report, report, undefined]);
  });
});

it("a provider's weight grows evenly while it warms up", async () => {
  const [a] = await grpcProviders('a');
  const list = [{ ...addressOf(a.url), weight: 100, warmup: 1e8, startedAt: Date.now() - 2.55e7 }];
  let weights;
  const loadBalance = (providers) => ((weights = providers.map(({ weight }) => weight)), providers[0]);
  await all(
    connect(undefined, { resolver: { watch: () => of(list) }, loadBalance }).send('test.Echo/Unary', {}),
  );
  expect(weights).toEqual([25]);
});
