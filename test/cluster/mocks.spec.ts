import { genericService, JavaException, TripleCode, TripleError } from 'nestjs-triple';
import { lastValueFrom, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { consume, overrideOf, provide } from '../registry/echoes';
import { fakeZooKeeper } from '../registry/fake-zookeeper';
import { all, connect, failureOf, serve } from '../support/app';
import { captureEvents, captureLogs } from '../support/logs';
import { grpcProvider, outcomeOf } from '../support/providers';
import { Shop, shopOf } from '../support/shop';
import { eventually } from '../support/time';

const NOTE = 'return {"text":"mock"}';

async function shopWith(parameters) {
  const calls = [];
  const { url, logs } = await serve(shopOf('a', {}, calls));
  const client = connect(url);
  return { client, shop: client.getService(Shop, { parameters }), calls, logs };
}

async function echoWith(mock, fault = undefined, options = {}) {
  const provider = Object.assign(await grpcProvider('real'), { fault });
  const client = connect(provider.url, { parameters: { mock }, ...options });
  return { provider, client, echo: client.getService('test.Echo') };
}

describe('a forced mock', () => {
  it("calls nobody, gives each call its own value, and yields to a method's", async () => {
    const events = captureEvents('call-mocked');
    const { shop, calls } = await shopWith({
      mock: 'force:return empty',
      'who.mock': false,
      'count.mock': 'force:return 7',
    });
    (await lastValueFrom(shop.list())).push('changed');
    expect(await Promise.all([shop.list(), shop.count(), shop.who('x')].map(outcomeOf))).toEqual([
      [],
      7,
      'a',
    ]);
    expect(calls).toEqual(['a.who']);
    expect(events.map(({ method }) => method)).toEqual(['list', 'list', 'count']);
  });

  it('goes by the real method of a generic call', async () => {
    const { client } = await shopWith({});
    const shop = client.getService(genericService(Shop.name), {
      parameters: { 'count.mock': 'force:return 7' },
    });
    expect(await lastValueFrom(shop.$invoke('count', [], []))).toBe(7);
  });

  it('answers protobuf methods and streams', async () => {
    const { echo, provider } = await echoWith(`force:${NOTE}`);
    for (const call of [echo.unary({}), echo.serverStream({}), echo.clientStream(of({})), echo.bidi(of({}))])
      expect(await all(call)).toMatchObject([{ text: 'mock', count: 0 }]);
    expect(provider.calls).toBe(0);
    expect(await all((await echoWith('force:return')).echo.serverStream({}))).toEqual([]);
  });

  it.each([
    ['force:throw', TripleCode.UNAVAILABLE, 'mocked exception for service degradation'],
    ['FORCE: throw com.acme.Closed', TripleCode.UNKNOWN, 'mocked exception for service degradation'],
    [
      'force:return 100%',
      TripleCode.INTERNAL,
      'The mock of /shop.Shop/count returns "100%", which does not fit',
    ],
    ['force:com.acme.ShopMock', TripleCode.UNAVAILABLE, 'its class is never loaded'],
    ['force', TripleCode.UNAVAILABLE, 'its class is never loaded'],
  ])('%s fails the call', async (mock, code, text) => {
    const { shop, calls } = await shopWith({ mock });
    const error = await failureOf(shop.count());
    expect([error.code, error.message, calls]).toEqual([code, expect.stringContaining(text), []]);
    if (error instanceof JavaException) expect(error.className).toBe('com.acme.Closed');
  });

  it('does not answer a call that was cancelled', async () => {
    const events = captureEvents('call-mocked');
    const { echo } = await echoWith(`force:${NOTE}`);
    await outcomeOf(echo.unary({}));
    echo.unary({}).subscribe().unsubscribe();
    await outcomeOf(echo.unary({}));
    expect(events).toHaveLength(2);
  });
});

describe('a fail: mock', () => {
  it.each([
    [undefined, 'real'],
    [TripleCode.UNAVAILABLE, 'mock'],
    [TripleCode.UNIMPLEMENTED, 'mock'],
    [TripleCode.INTERNAL, 'mock'],
    [TripleCode.NOT_FOUND, 'NOT_FOUND'],
    [TripleCode.PERMISSION_DENIED, 'PERMISSION_DENIED'],
  ])('after the code %s gives %s', async (fault, expected) => {
    const { echo } = await echoWith(`fail:${NOTE}`, fault);
    expect(await outcomeOf(echo.unary({}))).toBe(expected);
  });

  it('comes after the retries and before the fallback, and answers at the deadline', async () => {
    const { echo, provider } = await echoWith(NOTE, TripleCode.UNAVAILABLE, { fallback: () => 'fallback' });
    expect([await outcomeOf(echo.idempotent({})), provider.calls]).toEqual(['mock', 3]);
    provider.fault = 'hang';
    expect(await outcomeOf(echo.unary({}, { timeout: 50 }))).toBe('mock');
  });

  it("hides neither a cancellation, nor the client's closing, nor the caller's mistake", async () => {
    const { echo, client, provider } = await echoWith(NOTE, 'hang');
    const aborter = new AbortController();
    const outcomes = [echo.unary({}, { signal: aborter.signal }), echo.unary({})].map(outcomeOf);
    await eventually(() => expect(provider.calls).toBe(2));
    aborter.abort();
    await client.close();
    expect(await Promise.all(outcomes)).toEqual(['CANCELLED', 'UNAVAILABLE']);
    expect(await outcomeOf(echo.unary({ count: 'many' }))).toBe('INVALID_ARGUMENT');
    const refuse = () => {
      throw new TripleError(TripleCode.UNAUTHENTICATED);
    };
    const refused = await echoWith(NOTE, undefined, { interceptors: [refuse] });
    expect(await outcomeOf(refused.echo.unary({}))).toBe('UNAUTHENTICATED');
  });

  it('that needs a class gets one warning, and has no effect', async () => {
    const logs = captureLogs();
    const { echo } = await echoWith(true, TripleCode.UNAVAILABLE);
    for (let call = 0; call < 2; call++) expect(await outcomeOf(echo.unary({}))).toBe('UNAVAILABLE');
    expect(logs).toEqual([expect.stringContaining('mock="true" needs a Java class')]);
  });
});

describe("an operator's mock", () => {
  const rule = (mock, item = {}) => overrideOf('web', { mock }, { side: 'consumer', ...item });

  it("comes and goes while the client runs, and outranks the client's own", async () => {
    const registry = await fakeZooKeeper();
    await provide(registry.url);
    const { reaches, ask } = consume(registry.url, {
      application: 'web',
      parameters: { mock: 'return null' },
    });
    await reaches('here');
    registry.putRule('web.configurators', rule(`force:${NOTE}`));
    await reaches('mock');
    registry.removeRule('web.configurators');
    // Without timers, so it ends only if mocked calls let the registry be heard.
    for (let calls = 0; (await ask()) === 'mock'; calls++) expect(calls).toBeLessThan(100_000);
  });

  it.each(['force', 'fail'])('with %s: answers the first call, though there is no provider', async (when) => {
    const registry = await fakeZooKeeper();
    registry.putRule('web.configurators', rule(`${when}:${NOTE}`));
    expect(await consume(registry.url, { application: 'web' }).ask()).toBe('mock');
  });

  it('may be a legacy URL', async () => {
    const registry = await fakeZooKeeper();
    const url = 'override://0.0.0.0/test.Echo?category=configurators&mock=force:return+%7B`text`:`old`%7D';
    registry.put(`/dubbo/test.Echo/configurators/${encodeURIComponent(url)}`, '');
    expect(await consume(registry.url).ask()).toBe('old');
  });

  it('for some providers only gets a warning', async () => {
    const registry = await fakeZooKeeper();
    const { url, logs } = await provide(registry.url);
    registry.putRule('web.configurators', rule(`force:${NOTE}`, { providerAddresses: [url] }));
    expect(await consume(registry.url, { application: 'web' }).ask()).toBe('here');
    expect(logs).toEqual([expect.stringContaining('"mock" of the rule "web.configurators" has no effect')]);
  });
});
