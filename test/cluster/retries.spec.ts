import { TripleCode, TripleError, TripleService } from 'nestjs-triple';
import dns from 'node:dns/promises';
import { BehaviorSubject, EMPTY, lastValueFrom, of, Subject, tap } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { Catalog, CatalogHandlers } from '../schema/java/catalog';
import { all, closeAfterTest, connect, failureOf, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { freePort } from '../support/process';
import { eventually, never, sleep } from '../support/time';
import { noteFrame, replyOk, scriptedServer } from '../support/wire';

const named = (text, url) =>
  serve(
    controllerOf(async (request) =>
      request.subscribe ? { text: JSON.stringify((await all(request)).length) } : { text },
    ),
    url && { url },
  );
const textOf = async (call) => (await lastValueFrom(call)).text;

/** A provider that fails every call with `code`. `times` has the moment of each. */
async function failing(code, options) {
  const times = [];
  const { url } = await serve(
    controllerOf(() => {
      times.push(performance.now());
      throw new TripleError(code, 'no');
    }),
  );
  const echo = connect(url, options).getService('test.Echo');
  return { times, echo, attemptsOf: async (call) => (await failureOf(call), times.splice(0).length) };
}

function answerLookups(table) {
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation(async (name) => {
    if (!table[name]) throw new Error(`ENOTFOUND ${name}`);
    return (await table[name]).map((address) => ({ address, family: 4 }));
  });
  closeAfterTest(() => lookup.mockRestore());
  return lookup;
}

describe('retryOn', () => {
  it('of a client applies to idempotent methods, and that of a call to its method whatever it is', async () => {
    const retryOn = [TripleCode.ABORTED];
    const { echo, attemptsOf } = await failing(TripleCode.ABORTED, { retryOn });
    expect(await attemptsOf(echo.idempotent({}))).toBe(3);
    expect(await attemptsOf(echo.unary({}))).toBe(1);
    expect(await attemptsOf(echo.unary({}, { retryOn }))).toBe(3);
    expect(await attemptsOf(echo.unary({}, { retryOn, idempotent: false }))).toBe(1);
    expect(await attemptsOf(echo.idempotent({}, { retryOn: [TripleCode.UNAVAILABLE] }))).toBe(1);
  });

  it.each([
    { retryOn: 14 },
    { retryOn: [99] },
    { retryDelay: -1 },
    { waitForReady: 'maybe' },
    { retryDelay: { max: NaN } },
  ])('and its companions refuse %o', (options) =>
    expect(() => connect('127.0.0.1:1', options)).toThrow(`The option ${Object.keys(options)}`),
  );
});

describe('retryDelay', () => {
  it('doubles up to its max', async () => {
    const { echo, times } = await failing(TripleCode.UNAVAILABLE, { retryDelay: { initial: 40, max: 80 } });
    // Without the max, these would take more than a minute.
    await failureOf(echo.idempotent({}, { retries: 11 }));
    expect(times).toHaveLength(12);
    expect(times[1] - times[0]).toBeGreaterThan(38);
    expect(times[2] - times[1]).toBeGreaterThan(78);
  });

  it('gives the failure rather than wait past the deadline, and ends with its call', async () => {
    const { echo, times } = await failing(TripleCode.UNAVAILABLE);
    expect((await failureOf(echo.idempotent({}, { retryDelay: 60_000, timeout: 20_000 }))).message).toBe(
      'no',
    );
    const subscription = echo.idempotent({}, { retryDelay: 300 }).subscribe();
    await vi.waitFor(() => expect(times).toHaveLength(2), { interval: 1 });
    await sleep(20);
    subscription.unsubscribe();
    await sleep(400);
    expect(times).toHaveLength(2);
  });

  it('carries any call over the restart of its only provider', async () => {
    const url = `127.0.0.1:${await freePort()}`;
    const reply = textOf(connect(url).getService('test.Echo').unary({}, { retryDelay: 50, retries: 500 }));
    await sleep(100);
    await named('back', url);
    expect(await reply).toBe('back');
  });
});

describe('waitForReady', () => {
  it('waits for a provider to listen, with all of a streamed request', async () => {
    const url = `127.0.0.1:${await freePort()}`;
    const echo = connect(url, { waitForReady: true, maxReconnectDelay: 50 }).getService('test.Echo');
    const replies = Promise.all([textOf(echo.unary({})), textOf(echo.clientStream(of({}, {}, {})))]);
    expect((await failureOf(echo.unary({}, { waitForReady: false }))).code).toBe(TripleCode.UNAVAILABLE);
    expect((await failureOf(echo.unary({}, { timeout: 150 }))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
    await named('up', url);
    expect(await replies).toEqual(['up', '3']);
  });

  it('waits for a provider to be listed, up to maxQueuedCalls', async () => {
    const lists = new BehaviorSubject([]);
    const client = connect(undefined, {
      resolver: { watch: () => lists },
      waitForReady: true,
      maxQueuedCalls: 1,
    });
    const reply = textOf(client.send('test.Echo/Unary', {}));
    expect((await failureOf(client.send('test.Echo/Unary', {}))).code).toBe(TripleCode.RESOURCE_EXHAUSTED);
    lists.next([]);
    lists.next([{ host: '127.0.0.1', port: (await named('listed')).port }]);
    expect(await reply).toBe('listed');
  });

  it('does not repeat a call that a provider has refused', async () => {
    const { echo, attemptsOf } = await failing(TripleCode.UNAVAILABLE, { waitForReady: true });
    expect(await attemptsOf(echo.unary({}))).toBe(1);
  });
});

describe('sources of providers', () => {
  it('send a dns:// name as the authority', async () => {
    answerLookups({ 'echo.test': ['127.0.0.1'] });
    let authority;
    const url = await scriptedServer((stream, headers) => {
      authority = headers[':authority'];
      replyOk(stream, noteFrame({}));
    });
    const name = url.replace('127.0.0.1', 'echo.test');
    await all(connect(`dns://${name}`).send('test.Echo/Unary', {}));
    expect(authority).toBe(name);
  });

  it('look a name up again as soon as its addresses fail, but not for every call', async () => {
    const { port } = await named('moved', '127.0.0.2:0');
    const table = { 'echo.test': ['127.0.0.3'] };
    const lookup = answerLookups(table);
    const echo = connect(`dns://echo.test:${port}`).getService('test.Echo');
    const reply = textOf(echo.unary({}));
    table['echo.test'] = ['127.0.0.2'];
    expect(await reply).toBe('moved');
    table['dead.test'] = ['127.0.0.3'];
    lookup.mockClear();
    const dead = connect(`dns://dead.test:${port}`, { maxReconnectDelay: 1 }).getService('test.Echo');
    const startedAt = Date.now();
    for (let call = 0; call < 20; call++) await failureOf(dead.unary({}));
    expect(lookup.mock.calls.length).toBeLessThanOrEqual(3 + (Date.now() - startedAt) / 1000);
  });

  it('are not hidden by a name that fails or never answers, which joins them once it resolves', async () => {
    const [fixed, late] = [await named('fixed'), await named('late')];
    const table = { 'stuck.test': never() };
    answerLookups(table);
    const urls = ['dns://stuck.test:1', `dns://late.test:${late.port}`, fixed.url];
    const echo = connect(urls, { loadBalance: 'roundrobin' }).getService('test.Echo');
    expect(await textOf(echo.unary({}))).toBe('fixed');
    expect((await failureOf(connect('dns://late.test:1').send('test.Echo/Unary', {}))).message).toBe(
      'No provider of test.Echo: ENOTFOUND late.test',
    );
    table['late.test'] = ['127.0.0.1'];
    await eventually(async () => expect(await textOf(echo.unary({}))).toBe('late'));
  });

  it.each([
    [EMPTY, 'the resolver ended without a list'],
    [of([{ port: 1 }]), 'it listed a provider without a host'],
  ])('fail calls, rather than hang them, if a resolver gives nothing of use (%#)', async (lists, reason) => {
    const client = connect(undefined, { resolver: { watch: () => lists } });
    expect((await failureOf(client.send('test.Echo/Unary', {}))).message).toBe(
      `No provider of test.Echo: ${reason}`,
    );
  });

  it('learn what the stub asks for, but none of its secrets', async () => {
    const watch = vi.fn(() => new Subject());
    const options = {
      parameters: { region: 'east', zone: 1 },
      auth: { username: 'ann', password: 'secret' },
    };
    const stub = { version: '*', providedBy: 'a, b', parameters: { zone: 2 } };
    await failureOf(
      connect(undefined, { resolver: { watch }, ...options })
        .getService('test.Echo', stub)
        .unary({}, { timeout: 1 }),
    );
    expect(watch.mock.calls).toMatchObject([
      [
        {
          name: 'test.Echo',
          version: '*',
          providedBy: ['a', 'b'],
          parameters: { region: 'east', zone: '2' },
        },
      ],
    ]);
    expect(JSON.stringify(watch.mock.calls)).not.toContain('secret');
  });
});

describe('a list of both protocols', () => {
  it('prefers Triple among what the tag allows, and uses dubbo:// while no Triple provider is up', async () => {
    @TripleService(Catalog)
    class CatalogProvider extends CatalogHandlers {}
    const [old, modern] = await Promise.all([0, 1].map(() => serve(CatalogProvider, { dubbo: true })));
    const ports = [];
    const interceptors = [(call, next) => next().pipe(tap(() => ports.push(call.provider.port)))];
    const stub = (query) =>
      connect([`dubbo://${old.url}`, `tri://${modern.url}${query}`], { interceptors }).getService(Catalog);
    const [mixed, canary] = [stub(''), stub('?dubbo.tag=gray')];
    for (let call = 0; call < 8; call++) await all(mixed.pick());
    expect(new Set(ports.splice(0))).toEqual(new Set([modern.port]));
    await all(canary.pick());
    await all(canary.pick({ tag: 'gray' }));
    await modern.app.close();
    await all(mixed.pick({ idempotent: true }));
    expect(ports).toEqual([old.port, modern.port, old.port]);
  });
});
