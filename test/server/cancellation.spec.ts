import { TripleCode } from 'nestjs-triple';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { concat, finalize, lastValueFrom, map, NEVER, of, range } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve, serveEcho } from '../support/app';
import { controllerOf, hasRequestStream, KINDS } from '../support/kinds';
import { eventually, never, sleep } from '../support/time';
import { grpcHeaders, http2Session, listen, noteFrame, rawCall } from '../support/wire';

describe('cancellation', () => {
  it.each(KINDS)('by unsubscribing from a %s call tears both sides down', async (kind) => {
    const seen = {};
    const controller = controllerOf((request, context) => {
      seen.signal = context.signal;
      request.subscribe?.({
        error: (error) => (seen.requestError = error.code),
        complete: () => (seen.completed = true),
      });
      return NEVER.pipe(finalize(() => (seen.replyTornDown = true)));
    });
    const { echo, logs } = await serveEcho(controller);
    const requests = concat(of({}), NEVER).pipe(finalize(() => (seen.requestTornDown = true)));
    const subscription = echo[kind](hasRequestStream(kind) ? requests : {}).subscribe();
    await eventually(() => expect(seen.signal).toBeDefined());
    subscription.unsubscribe();
    await eventually(() => expect(seen.replyTornDown).toBe(true));
    expect(seen.signal.aborted).toBe(true);
    if (hasRequestStream(kind)) {
      await eventually(() =>
        expect(seen).toMatchObject({ requestTornDown: true, requestError: TripleCode.CANCELLED }),
      );
    }
    expect([seen.completed, logs]).toEqual([undefined, []]);
  });

  it('does not crash a handler that subscribed without an error callback', async () => {
    let signal;
    const controller = controllerOf((requests, context) => {
      requests.pipe(map((note) => note)).subscribe(() => (signal = context.signal));
      return NEVER;
    });
    const { echo } = await serveEcho(controller);
    const subscription = echo.bidi(concat(of({}), NEVER)).subscribe();
    await eventually(() => expect(signal).toBeDefined());
    subscription.unsubscribe();
    await eventually(() => expect(signal.aborted).toBe(true));
    // Vitest fails the run on the uncaught error that RxJS would throw from a timer.
    await sleep(20);
  });

  it('by a signal fails the call, and one that is already aborted sends nothing', async () => {
    let calls = 0;
    const { echo } = await serveEcho(controllerOf(() => (calls++, never())));
    const aborter = new AbortController();
    const failures = Array.from({ length: 20 }, () => failureOf(echo.unary({}, { signal: aborter.signal })));
    await eventually(() => expect(calls).toBe(20));
    aborter.abort();
    failures.push(failureOf(echo.unary({}, { signal: aborter.signal })));
    expect((await Promise.all(failures)).map(({ code }) => code)).toEqual(
      Array(21).fill(TripleCode.CANCELLED),
    );
    expect(calls).toBe(20);
  });

  it('by a failing request source gives the caller that error and never looks complete', async () => {
    let outcome;
    const { echo } = await serveEcho(
      controllerOf((requests) =>
        lastValueFrom(requests).then(
          () => (outcome = 'complete'),
          (error) => ((outcome = error.code), {}),
        ),
      ),
    );
    async function* failing() {
      yield {};
      await sleep(100);
      throw new RangeError('disk failed');
    }
    expect(await failureOf(echo.clientStream(failing()))).toEqual(new RangeError('disk failed'));
    await eventually(() => expect(outcome).toBe(TripleCode.CANCELLED));
  });
});

describe('deadlines', () => {
  it('cover connecting to a listener that stays silent', async () => {
    const echo = connect(await listen(createServer())).getService('test.Echo');
    expect((await failureOf(echo.unary({}, { timeout: 100 }))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
  });

  it('cover an interceptor that never finishes', async () => {
    const { echo } = await serveEcho(controllerOf(never), { client: { interceptors: [never] } });
    expect((await failureOf(echo.unary({}, { timeout: 50 }))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
  });

  it('are enforced by the server for a caller that does not', async () => {
    const { url } = await serve(controllerOf(never));
    const session = http2Session(url);
    expect(
      (await rawCall(session, grpcHeaders('Unary', { 'grpc-timeout': '50000u' }), noteFrame({}))).status,
    ).toBe(4);
    const invalid = await rawCall(session, grpcHeaders('Unary', { 'grpc-timeout': 'soon' }), noteFrame({}));
    expect(invalid).toMatchObject({ status: 3, message: expect.stringContaining('grpc-timeout "soon"') });
  });

  it('drop the replies that a stalled caller has not read, though the handler has finished', async () => {
    const { url } = await serve(
      controllerOf(() => range(1000).pipe(map(() => ({ data: Buffer.alloc(1000) })))),
    );
    const stream = http2Session(url).request(grpcHeaders('ServerStream', { 'grpc-timeout': '500m' }));
    await once(stream.end(noteFrame({})), 'response');
    await sleep(550);
    const [[trailers], chunks] = await Promise.all([once(stream, 'trailers'), stream.toArray()]);
    expect(trailers['grpc-status']).toBe('4');
    expect(Buffer.concat(chunks).length).toBeLessThan(500_000);
  });

  it('beyond the range of a timer do not fire at once', async () => {
    const { echo } = await serveEcho(controllerOf((note) => sleep(30, note)));
    expect(await all(echo.unary({}, { timeout: 2 ** 40 }))).toHaveLength(1);
  });

  it("take the earlier of a call's own and its parent's, and an expired call is never sent", async () => {
    const allowed = [];
    const c = await serveEcho(
      controllerOf((note, { deadline }) => (allowed.push(deadline - Date.now()), note)),
    );
    let late;
    const b = await serveEcho(
      controllerOf(async (note, parent) => {
        await all(c.echo.unary(note, { parent, timeout: 700 }));
        await all(c.echo.unary(note, { parent, timeout: 60_000 }));
        await sleep(parent.deadline - Date.now() + 10);
        late = await failureOf(c.echo.unary(note, { parent }));
      }),
    );
    await failureOf(b.echo.unary({}, { timeout: 2000 }));
    await eventually(() => expect(late?.code).toBe(TripleCode.DEADLINE_EXCEEDED));
    expect(allowed).toHaveLength(2);
    expect(allowed[0]).toBeLessThanOrEqual(701);
    expect(allowed[1]).toBeLessThanOrEqual(2001);
  });

  it('and cancellation reach nested calls by themselves with propagation', async () => {
    let inner;
    const c = await serveEcho(controllerOf((_note, context) => ((inner = context), never())));
    const b = await serveEcho(
      controllerOf((note) => sleep(1).then(() => all(c.echo.unary(note)))),
      { server: { propagation: true } },
    );
    const metadata = {
      'tri-trace-traceid': 't1',
      'tri-trace-rpcid': '0.1',
      'tri-unit-info': 'east',
      other: 'x',
    };
    const subscription = b.echo.unary({}, { timeout: 60_000, metadata }).subscribe();
    await eventually(() => expect(inner).toBeDefined());
    expect(inner.deadline).toBeGreaterThan(Date.now());
    expect(Object.fromEntries(inner.metadata)).toEqual({ ...metadata, other: undefined });
    subscription.unsubscribe();
    await eventually(() => expect(inner.signal.aborted).toBe(true));
  });

  it('set as a default apply to unary calls but not to streams', async () => {
    const { echo } = await serveEcho(
      controllerOf((note) => sleep(200, note)),
      { client: { timeout: 50 } },
    );
    expect((await failureOf(echo.unary({}))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
    expect(await all(echo.serverStream({}))).toHaveLength(1);
  });
});
