import { javaInterface, TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { EMPTY, map } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { callKind, controllerOf, KINDS } from '../support/kinds';
import { sleep } from '../support/time';

describe('promises that an interceptor emits', () => {
  const serveMapped = (project) =>
    serveEcho(EchoController, {
      configure: (app) =>
        app.useGlobalInterceptors({ intercept: (_context, next) => next.handle().pipe(map(project)) }),
    });

  it('are sent in order, whichever settles first', async () => {
    const { echo } = await serveMapped((note) =>
      note.count === 2 ? note : sleep(note.count ? 0 : 30, note),
    );
    for (const kind of KINDS)
      expect(await all(callKind(echo, kind, { text: 'a', count: 1 }))).toMatchObject([{ text: 'a' }]);
    expect((await all(echo.serverStream({ count: 4 }))).map(({ count }) => count)).toEqual([0, 1, 2, 3]);
  });

  it('fail their own call when they reject, after the replies before them', async () => {
    const refusal = new TripleError(TripleCode.ABORTED);
    const { echo } = await serveMapped((note) => (note.count ? Promise.reject(refusal) : sleep(30, note)));
    const received = [];
    const stream = echo.serverStream({ count: 3 }).pipe(map(({ count }) => received.push(count)));
    for (const call of [echo.unary({ count: 1 }), stream])
      expect((await failureOf(call)).code).toBe(TripleCode.ABORTED);
    expect(received).toEqual([0]);
    expect(await all(echo.unary({ text: 'a' }))).toMatchObject([{ text: 'a' }]);
  });
});

describe('an Observable that emits nothing', () => {
  it('is an error where one reply is due', async () => {
    const { echo } = await serveEcho(controllerOf(() => EMPTY));
    for (const kind of ['unary', 'clientStream'])
      expect(await failureOf(callKind(echo, kind))).toMatchObject({
        code: TripleCode.INTERNAL,
        message: expect.stringContaining('without emitting'),
      });
    expect(await all(echo.serverStream({}))).toEqual([]);
  });

  it('will do for a reply that has no fields or is void', async () => {
    const protoSource = 'syntax = "proto3"; message None {} service Jobs { rpc Stop(None) returns (None); }';
    const Tasks = javaInterface('com.acme.Tasks', { stop: { params: [], returns: 'void' } });
    const controllers = ['Jobs', Tasks].map((service) => {
      @TripleService(service)
      class Stopper {
        @TripleMethod() stop() {
          return EMPTY;
        }
      }
      return Stopper;
    });
    const client = connect((await serve(controllers, { protoSource })).url, { protoSource });
    expect(await all(client.send('Jobs/Stop', {}))).toEqual([{}]);
    expect(await all(client.getService(Tasks).stop())).toHaveLength(1);
  });
});
