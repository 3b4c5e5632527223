import { Logger } from '@nestjs/common';
import { TripleCode } from 'nestjs-triple';
import { createServer } from 'node:net';
import { BehaviorSubject, lastValueFrom, tap } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { sleep } from '../support/time';
import { listen, noteFrame, replyOk, scriptedServer } from '../support/wire';

/** A provider that keeps the headers of its calls, and answers after `delay` ms. */
async function recorder(delay = 0) {
  const calls = [];
  const url = await scriptedServer(async (stream, headers) => {
    calls.push(headers);
    await sleep(delay);
    if (!stream.destroyed) replyOk(stream, noteFrame({}));
  });
  return { url, calls, host: '127.0.0.1', port: Number(url.split(':')[1]) };
}

const sent = ({ calls }) =>
  calls.map((call) => [call[':path'], call['tri-service-group'], call['tri-service-version'], call.token]);
const resolving = (list, options = {}) =>
  connect(undefined, { resolver: { watch: () => new BehaviorSubject(list) }, ...options });

function warnings() {
  const spy = vi.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  closeAfterTest(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}

describe("a provider's url", () => {
  it('gives each attempt its path, group, version and token, also when pasted from a log', async () => {
    const [a, b] = [await recorder(), await recorder()];
    const url =
      `tri://${a.url}/shop/test.Echo?group=blue&interface=test.Echo&methods=Unary,Bidi&token=one&version=2.0.0,` +
      `tri://${b.url}/test.Echo?default.group=red&default.token=two&methods=Unary,Bidi`;
    const echo = connect(url, { loadBalance: 'roundrobin', application: 'shöp' }).getService('test.Echo');
    await all(echo.unary({}));
    await all(echo.unary({}));
    expect(sent(a)).toEqual([['/shop/test.Echo/Unary', 'blue', '2.0.0', 'one']]);
    expect(sent(b)).toEqual([['/test.Echo/Unary', 'red', undefined, 'two']]);
    expect(a.calls[0]['tri-consumer-appname']).toBe('sh%C3%B6p');
  });

  it("matches version 1.0.0 with none only if no listed provider has the stub's own", async () => {
    const [a, b] = [await recorder(), await recorder()];
    const listed = ({ host, port }, version) => ({ host, port, level: 'interface', parameters: { version } });
    const call = (list) =>
      all(resolving(list).getService('test.Echo', { version: '1.0.0' }).unary({}, { cluster: 'broadcast' }));
    await call([listed(a), listed(b, '1.0.0')]);
    expect([a.calls.length, b.calls.length]).toEqual([0, 1]);
    await call([listed(a), listed(b, '2.0.0')]);
    expect([a.calls.length, b.calls.length]).toEqual([1, 1]);
  });

  it('fails a call by name if its group cannot travel in a header', async () => {
    const { host, port, calls } = await recorder();
    const echo = resolving([{ host, port, parameters: { group: '蓝' } }]).getService('test.Echo', {
      group: '*',
    });
    expect([(await failureOf(echo.unary({}))).message, calls]).toEqual([
      expect.stringContaining('The group "蓝"'),
      [],
    ]);
  });

  it("sends a retry with the next provider's token, and shows interceptors neither", async () => {
    const [next, seen] = [await recorder(), []];
    const echo = resolving(
      [
        { host: '127.0.0.1', port: 1, parameters: { token: 'first' } },
        { ...next, calls: undefined, parameters: { token: 'second' } },
      ],
      {
        loadBalance: 'roundrobin',
        interceptors: [(call, send) => send().pipe(tap(() => seen.push(call.provider, [...call.metadata])))],
      },
    ).getService('test.Echo');
    await all(echo.clientStream([{}]));
    expect(next.calls.map(({ token }) => token)).toEqual(['second']);
    expect(seen).toEqual([{ host: '127.0.0.1', port: next.port, protocol: 'tri' }, []]);
  });

  it("is chosen by the stub's version, which outranks it if no url has that", async () => {
    const [a, b] = [await recorder(), await recorder()];
    const client = connect([`tri://${a.url}?version=2`, `tri://${b.url}?version=3`], {
      cluster: 'broadcast',
    });
    for (const version of ['3', '4', '*', '2,5'])
      await all(client.getService('test.Echo', { version }).unary({}));
    const versions = ({ calls }) => calls.map((call) => call['tri-service-version']);
    expect([versions(a), versions(b)]).toEqual([
      ['4', '2', '2'],
      ['3', '4', '3'],
    ]);
    expect((await failureOf(client.getService('test.Echo', { version: '7,8' }).unary({}))).message).toBe(
      'No provider of test.Echo:7,8',
    );
  });

  it('is not applied to a service other than the one it names', async () => {
    const [a, b, warned] = [await recorder(), await recorder(), warnings()];
    const other = `tri://${a.url}/shop.Cart?version=2&token=secret`;
    await all(connect(other).getService('test.Echo').unary({}));
    await all(connect([other, b.url], { cluster: 'broadcast' }).getService('test.Echo').unary({}));
    expect(sent(a)).toEqual([['/test.Echo/Unary', undefined, undefined, undefined]]);
    expect(b.calls).toHaveLength(1);
    expect(warned()).toEqual(['The url is that of "shop.Cart", so test.Echo takes only its address']);
  });

  it('can switch the provider off, and weigh it for one method', async () => {
    const providers = await Promise.all([0, 1, 2, 3].map(() => recorder()));
    const settings = [{ enabled: 'FALSE' }, { disabled: true }, { 'unary.weight': 300 }, {}];
    const echo = resolving(
      providers.map(({ host, port }, index) => ({
        host,
        port,
        parameters: { loadbalance: 'roundrobin', ...settings[index] },
      })),
    ).getService('test.Echo');
    for (const method of ['unary', 'idempotent'])
      for (let call = 0; call < 4; call++) await all(echo[method]({}));
    expect(providers.map(({ calls }) => calls.length)).toEqual([0, 0, 3 + 2, 1 + 2]);
  });

  it('gets one warning for a balancer that we lack', async () => {
    const [a, warned] = [await recorder(), warnings()];
    const echo = connect(`tri://${a.url}?loadbalance=nearest`).getService('test.Echo');
    await Promise.all([all(echo.unary({})), all(echo.idempotent({}))]);
    expect(warned()).toEqual([
      'test.Echo: loadbalance="nearest" is not supported, so calls are spread at random',
    ]);
  });

  it('keeps sticky calls on one provider until that fails', async () => {
    const servers = await Promise.all(['a', 'b', 'c'].map((text) => serve(controllerOf(() => ({ text })))));
    const echo = connect(servers.map(({ url }) => `tri://${url}?sticky=true`)).getService('test.Echo');
    const answerers = async (options) => {
      const replies = await Promise.all(
        Array.from({ length: 40 }, () => lastValueFrom(echo.unary({}, options))),
      );
      return [...new Set(replies.map(({ text }) => text))];
    };
    const before = await answerers();
    expect(before).toHaveLength(1);
    expect((await answerers({ sticky: false })).length).toBeGreaterThan(1);
    await servers['abc'.indexOf(before[0])].app.close();
    await all(echo.idempotent({}));
    expect(await answerers()).toEqual([expect.not.stringMatching(before[0])]);
  });
});

describe("a provider's timeout", () => {
  it.each([
    ['', {}, {}, undefined],
    ['timeout=0', {}, {}, undefined],
    ['timeout=soon', {}, {}, undefined],
    ['default.timeout=100000', {}, {}, 100],
    ['default.timeout=100000&timeout=200000', {}, {}, 200],
    ['timeout=200000&unary.timeout=300000&bidi.timeout=1', {}, {}, 300],
    ['Unary.timeout=300000', { timeout: 400_000 }, {}, 400],
    ['timeout=1', { timeout: Infinity }, {}, undefined],
    ['timeout=1', { timeout: 400_000, parameters: { 'unary.timeout': 500_000 } }, {}, 500],
    ['timeout=1', { parameters: { timeout: 500_000 } }, { timeout: 600_000 }, 600],
  ])(
    'in ?%s, with %o on the stub and %o on the call, is sent as %s s',
    async (query, stub, call, seconds) => {
      const { url } = await serve(
        controllerOf((_, { deadline }) => ({
          text: String(deadline && Math.round((deadline - Date.now()) / 1e5) * 100),
        })),
      );
      const echo = connect(`tri://${url}?${query}`, { timeout: stub.timeout }).getService('test.Echo', stub);
      // The first call of a stub is made before its providers are known.
      await all(echo.unary({}, call));
      expect((await lastValueFrom(echo.unary({}, call))).text).toBe(String(seconds));
    },
  );

  it('ends each unary attempt, and leaves streams alone', async () => {
    const slow = await recorder(300);
    const echo = connect(`tri://${slow.url}?timeout=50`).getService('test.Echo');
    expect(await failureOf(echo.idempotent({}))).toMatchObject({
      code: TripleCode.DEADLINE_EXCEEDED,
      message: `/test.Echo/Idempotent passed the timeout of 50 ms that applies to ${slow.url}`,
    });
    expect(await all(echo.serverStream({}))).toHaveLength(1);
    const quick = await recorder();
    const urls = [`tri://${slow.url}?timeout=50`, quick.url];
    const retrying = connect(urls, { loadBalance: 'roundrobin', retryOn: [TripleCode.DEADLINE_EXCEEDED] });
    await all(retrying.getService('test.Echo').idempotent({}));
    expect(quick.calls).toHaveLength(1);
  });

  it('does not keep a call from moving off a host that never answers', async () => {
    const [silent, up] = [await listen(createServer()), await recorder()];
    const client = connect([`tri://${silent}?timeout=20`, up.url], {
      loadBalance: 'roundrobin',
      connectTimeout: 1500,
    });
    await all(client.getService('test.Echo').unary({}));
    expect(up.calls).toHaveLength(1);
  });
});
