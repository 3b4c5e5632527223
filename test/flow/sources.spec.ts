import { Injectable, Scope, UseInterceptors } from '@nestjs/common';
import {
  consume,
  Demand,
  keepDemand,
  paced,
  TripleCode,
  TripleError,
  TripleOutbound,
  withDemand,
} from 'nestjs-triple';
import { Readable } from 'node:stream';
import {
  catchError,
  concat,
  defer,
  filter,
  from,
  map,
  merge,
  of,
  retry,
  scan,
  switchMap,
  tap,
  throwError,
} from 'rxjs';
import { describe, expect, it } from 'vitest';
import { failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { eventually, never, plateau, sleep } from '../support/time';
import { counting, endless, ONE_HOP, PAYLOAD, WINDOW } from './stalls';

const same = (note) => note;
const passing = { intercept: (_context, next) => next.handle().pipe(map(same)) };
const waiting = { intercept: (_context, next) => sleep(2).then(() => next.handle()) };

function outboundOf(source, fill) {
  const outbound = new TripleOutbound();
  fill(outbound, () => ({ count: source.produced++, data: PAYLOAD }));
  return outbound;
}

const SOURCES = {
  'an async generator': (source) => source.generate(),
  'a generator': function* (source) {
    try {
      while (true) yield { count: source.produced++, data: PAYLOAD };
    } finally {
      source.isReleased = true;
    }
  },
  'a Readable': (source) => Readable.from(source.generate()),
  'paced, through operators': (source) =>
    paced(source.generate()).pipe(
      map(same),
      filter(Boolean),
      tap(),
      scan((_last, note) => note),
      catchError(() => of({})),
    ),
  'the fallback of catchError': (source) =>
    concat(
      paced([]),
      throwError(() => new Error()),
    ).pipe(catchError(() => paced(source.generate()))),
  'a merge': (source) => merge(paced([]), paced(source.generate())),
  'the results of consume': (source) => paced([1]).pipe(consume(() => source.generate())),
  'keepDemand, after a lookup': (source) =>
    keepDemand((keep) => from(sleep(5)).pipe(switchMap(() => keep(source.generate())))),
  'keepDemand, with a delayed retry': (source) => {
    let attempts = 0;
    const flaky = defer(() => (attempts++ ? paced(source.generate()) : throwError(() => new Error())));
    return keepDemand((keep) => keep(flaky).pipe(retry({ delay: 5 })));
  },
  'TripleOutbound.write': (source) =>
    outboundOf(source, async (outbound, note) => {
      try {
        while (true) await outbound.write(note());
      } catch (error) {
        source.isReleased = error.code === TripleCode.CANCELLED;
      }
    }),
  'TripleOutbound.onReady': (source) =>
    outboundOf(source, (outbound, note) => {
      Object.defineProperty(source, 'isReleased', { get: () => outbound.closed });
      outbound.onReady(() => {
        while (outbound.isReady()) outbound.next(note());
      });
    }),
};

/** Stalls, checks the bound, resumes without loss, then cancels and checks that the source is let go. */
async function checkPaced(source, demand, received, cancel, bound = ONE_HOP) {
  expect(await plateau(() => source.produced)).toBeLessThan(bound);
  demand.request(3 * bound);
  await eventually(() => expect(received).toHaveLength(3 * bound));
  expect(received).toEqual(counting(3 * bound));
  expect(source.produced).toBeLessThan(4 * bound);
  cancel();
  await eventually(() => expect(source.isReleased).toBe(true));
}

function readWith(demand, replies) {
  const received = [];
  const subscription = replies.pipe(withDemand(demand)).subscribe((note) => received.push(note.count));
  return [received, () => subscription.unsubscribe()];
}

describe.each(Object.keys(SOURCES))('%s is pulled at the pace of the reader', (name) => {
  it('as a reply, from an async handler behind interceptors', async () => {
    const [source, demand] = [endless(), new Demand(0)];
    const controller = controllerOf(async () => SOURCES[name](source), {
      decorators: [UseInterceptors(waiting)],
    });
    const { echo } = await serveEcho(controller, {
      client: WINDOW,
      configure: (app) => app.useGlobalInterceptors(passing),
    });
    await checkPaced(source, demand, ...readWith(demand, echo.serverStream({})));
  });

  it('as a request, behind an async client interceptor', async () => {
    const [source, demand, received] = [endless(), new Demand(0), []];
    const controller = controllerOf((notes) =>
      notes.pipe(
        withDemand(demand),
        tap((note) => received.push(note.count)),
      ),
    );
    const { echo } = await serveEcho(controller, {
      server: WINDOW,
      client: { interceptors: [() => sleep(2)] },
    });
    const subscription = echo.clientStream(SOURCES[name](source)).subscribe();
    await checkPaced(source, demand, received, () => subscription.unsubscribe());
  });
});

describe('demand passes', () => {
  const options = {
    server: WINDOW,
    client: { ...WINDOW, interceptors: [(_call, next) => sleep(2).then(next)] },
  };

  it('through request scope and pipes, from replies back to requests', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class PerCall {
      intercept = passing.intercept;
    }
    const [source, demand] = [endless(), new Demand(0)];
    const controller = controllerOf((notes) => notes.pipe(map(same)), {
      decorators: [UseInterceptors(PerCall)],
    });
    const { echo } = await serveEcho(controller, {
      ...options,
      configure: (app) => app.useGlobalPipes({ transform: same }),
    });
    await checkPaced(source, demand, ...readWith(demand, echo.bidi(source.generate())), 2 * ONE_HOP);
  });

  it('through a gateway that looks something up first', async () => {
    const [source, demand] = [endless(), new Demand(0)];
    const backend = await serveEcho(controllerOf(source.generate), options);
    const lookUpThenWatch = (note) => sleep(5).then(() => backend.echo.serverStream(note).pipe(map(same)));
    const gateway = await serveEcho(controllerOf(lookUpThenWatch), options);
    await checkPaced(source, demand, ...readWith(demand, gateway.echo.serverStream({})), 2 * ONE_HOP);
  });
});

describe('a stalled producer is released', () => {
  it('by a deadline, which its reader gets at once', async () => {
    const source = endless();
    const { echo } = await serveEcho(controllerOf(source.generate), { client: WINDOW });
    expect((await failureOf(echo.serverStream({}, { timeout: 500 }).pipe(consume(never)))).code).toBe(
      TripleCode.DEADLINE_EXCEEDED,
    );
    await eventually(() => expect(source.isReleased).toBe(true));
  });

  it('by shutdown', async () => {
    const source = endless();
    const { echo, app } = await serveEcho(controllerOf(source.generate), { client: WINDOW });
    const failure = failureOf(echo.serverStream({}).pipe(withDemand(new Demand(1))));
    await plateau(() => source.produced);
    await app.close();
    expect([source.isReleased, (await failure).code]).toEqual([true, TripleCode.UNAVAILABLE]);
  });

  it('when the server ends the call while the request is stalled', async () => {
    const source = endless();
    const refuse = () =>
      plateau(() => source.produced).then(() => Promise.reject(new TripleError(TripleCode.ABORTED)));
    const { echo } = await serveEcho(controllerOf(refuse), { server: WINDOW });
    expect((await failureOf(echo.clientStream(source.generate()))).code).toBe(TripleCode.ABORTED);
    await eventually(() => expect(source.isReleased).toBe(true));
  });

  it('if it is a silent Readable, or one returned after the caller has gone', async () => {
    const readables = [];
    const open = () => readables[readables.push(new Readable({ objectMode: true, read() {} })) - 1];
    const { echo } = await serveEcho(controllerOf((note) => sleep(note.count).then(open)));
    await Promise.all([0, 600].map((count) => failureOf(echo.serverStream({ count }, { timeout: 400 }))));
    await eventually(() => expect(readables.map(({ destroyed }) => destroyed)).toEqual([true, true]));
  });
});
