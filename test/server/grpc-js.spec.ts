import { TripleCode, TripleError } from 'nestjs-triple';
import { concat, NEVER, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { grpcCall, grpcClient, grpcMetadata, grpcServer } from '../support/grpc-js';
import { callKind, controllerOf, firstNote, hasReplyStream, hasRequestStream, KINDS } from '../support/kinds';
import { eventually, never } from '../support/time';

const BYTES = Buffer.from([0, 255, 10, 44]);
const AWKWARD_TEXT = ' 100% + naïve\n☃ ';

describe.each(KINDS)('grpc-js calls our %s method', (kind) => {
  const start = async (handle) => grpcClient((await serve(controllerOf(handle))).url);

  it('with metadata both ways', async () => {
    const client = await start(async (request, { metadata, responseHeaders, responseTrailers }) => {
      responseHeaders.set('X-Head', metadata.get('X-USER'));
      responseTrailers.set('tail-bin', metadata.get('token-bin'));
      const note = await firstNote(request);
      return hasReplyStream(kind) ? [note, note] : note;
    });
    const metadata = { 'x-user': '7', 'token-bin': BYTES };
    const result = await grpcCall(client, kind, [{ text: 'hi' }], { metadata }).done;
    expect(result.code).toBe(0);
    expect(result.replies.map((note) => note.text)).toEqual(hasReplyStream(kind) ? ['hi', 'hi'] : ['hi']);
    expect(result.headers.get('x-head')).toEqual(['7']);
    expect(result.metadata.get('tail-bin')).toEqual([BYTES]);
  });

  it('and gets its error', async () => {
    const client = await start(() => {
      throw new TripleError(TripleCode.NOT_FOUND, AWKWARD_TEXT, { metadata: { 'app-code': 'E7' } });
    });
    const result = await grpcCall(client, kind, [{}]).done;
    expect(result).toMatchObject({ code: 5, replies: [] });
    // grpc-js decodes with decodeURI, which leaves the "+" escaped that Dubbo Java would read as a space.
    expect(result.details.replace('%2B', '+')).toBe(AWKWARD_TEXT);
    expect(result.metadata.get('app-code')).toEqual(['E7']);
  });

  it('with a deadline', async () => {
    let context;
    const client = await start((_request, given) => ((context = given), never()));
    const deadline = Date.now() + 1000;
    expect((await grpcCall(client, kind, [{}], { deadline }).done).code).toBe(4);
    expect(Math.abs(context.deadline - deadline)).toBeLessThan(900);
    await eventually(() => expect(context.signal.aborted).toBe(true));
  });

  it('and cancels it', async () => {
    let context;
    const client = await start((_request, given) => ((context = given), never()));
    const { call } = grpcCall(client, kind, [{}], { halfClose: false });
    await eventually(() => expect(context).toBeDefined());
    call.cancel();
    await eventually(() => expect(context.signal.reason?.code).toBe(TripleCode.CANCELLED));
  });
});

describe.each(KINDS)('we call a grpc-js %s method', (kind) => {
  async function start(handle) {
    const url = await grpcServer({
      [kind](call, callback) {
        const finish = (error, reply, trailers) => {
          if (!hasReplyStream(kind)) return callback(error, reply, trailers);
          if (error) return call.emit('error', error);
          call.write(reply);
          call.end(trailers);
        };
        if (hasRequestStream(kind)) call.once('data', (note) => handle(call, note, finish));
        else handle(call, call.request, finish);
      },
    });
    return connect(url).getService('test.Echo');
  }

  it('with metadata both ways', async () => {
    const echo = await start((call, note, finish) => {
      call.sendMetadata(grpcMetadata({ 'x-head': call.metadata.get('x-user')[0] }));
      finish(null, note, grpcMetadata({ 'tail-bin': call.metadata.get('token-bin')[0] }));
    });
    const seen = {};
    const options = {
      metadata: { 'X-User': 7, 'token-bin': BYTES },
      onHeaders: (headers) => (seen.head = headers.get('x-head')),
      onTrailers: (trailers) => (seen.tail = trailers.get('tail-bin')),
    };
    expect(await all(callKind(echo, kind, { text: 'hi' }, options))).toMatchObject([{ text: 'hi' }]);
    expect(seen).toEqual({ head: '7', tail: BYTES });
  });

  it('and get its error', async () => {
    const echo = await start((_call, _note, finish) =>
      finish({ code: 9, details: '100% + naïve', metadata: grpcMetadata({ 'app-code': 'E7' }) }),
    );
    const error = await failureOf(callKind(echo, kind));
    expect(error).toBeInstanceOf(TripleError);
    expect([error.code, error.message, error.metadata.get('app-code')]).toEqual([9, '100% + naïve', 'E7']);
  });

  it('with a deadline', async () => {
    let deadline;
    const echo = await start((call) => (deadline = Number(call.getDeadline())));
    const expected = Date.now() + 1000;
    expect((await failureOf(callKind(echo, kind, {}, { timeout: 1000 }))).code).toBe(
      TripleCode.DEADLINE_EXCEEDED,
    );
    expect(Math.abs(deadline - expected)).toBeLessThan(900);
  });

  it('and cancel it', async () => {
    let served;
    const echo = await start((call) => (served = call));
    const subscription = echo[kind](hasRequestStream(kind) ? concat(of({}), NEVER) : {}).subscribe();
    await eventually(() => expect(served).toBeDefined());
    subscription.unsubscribe();
    await eventually(() => expect(served.cancelled).toBe(true));
  });
});
