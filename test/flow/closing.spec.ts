import { paced, TripleOutbound } from 'nestjs-triple';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { ReadableStream } from 'node:stream/web';
import {
  concat,
  finalize,
  from,
  map,
  mergeMap,
  NEVER,
  Observable,
  of,
  share,
  startWith,
  take,
  tap,
} from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { eventually, never, sleep } from '../support/time';
import { PAYLOAD, WINDOW } from './stalls';

const same = (note) => note;
const silentReadable = (onClose) => new Readable({ objectMode: true, read() {} }).on('close', onClose);

/** Sources that never give a value. */
const SILENT = {
  'a Readable': silentReadable,
  'a web ReadableStream': (cancel) => new ReadableStream({ cancel }),
  'an async iterator': (onClose) => ({
    [Symbol.asyncIterator]: () => ({ next: never, return: async () => (onClose(), { done: true }) }),
  }),
  'a piped Readable': (onClose) => paced(silentReadable(onClose)).pipe(map(same), share()),
  'a piped TripleOutbound': (onClose, outbound = new TripleOutbound()) => {
    eventually(() => expect(outbound.closed).toBe(true)).then(onClose);
    return outbound.pipe(startWith({}));
  },
};

describe.each(Object.keys(SILENT))('%s is closed', (name) => {
  it('when its call ends, read or not, on either side', async () => {
    const [opened, closed] = [[], []];
    const open = (label) => (opened.push(label), SILENT[name](() => void closed.push(label)));
    const controller = controllerOf(async ({ text }, { signal }) => {
      if (text === 'unread reply')
        await new Promise((resolve) => (opened.push('waiting'), signal.addEventListener('abort', resolve)));
      return text ? open(text) : never();
    });
    const { echo, url } = await serveEcho(controller);
    const calls = [
      echo.serverStream({ text: 'reply' }),
      echo.serverStream({ text: 'unread reply' }),
      echo.clientStream(open('upload')),
    ].map((call) => call.subscribe());
    await eventually(() => expect(opened).toHaveLength(3));
    calls.forEach((call) => call.unsubscribe());
    await failureOf(echo.clientStream(open('unsent upload'), { signal: AbortSignal.abort() }));
    const cached = connect(url, { interceptors: [() => of({})] }).getService('test.Echo');
    await all(cached.clientStream(open('intercepted upload')));
    await eventually(() =>
      expect(closed.toSorted()).toEqual([
        'intercepted upload',
        'reply',
        'unread reply',
        'unsent upload',
        'upload',
      ]),
    );
  });
});

describe('a quiet upstream stream', () => {
  async function quietUpstream(replies) {
    const state = { open: 0 };
    const controller = controllerOf(
      () => (state.open++, concat(Array(replies).fill({}), NEVER).pipe(finalize(() => state.open--))),
    );
    return { state, upstream: (await serveEcho(controller)).echo };
  }

  it.each([
    ['at once', 0, false, false],
    ['after a lookup', 0, true, false],
    ['after a message', 1, true, false],
    ['with a pause after each message', 2, true, true],
  ])('that a generator waits on %s is closed with its call', async (_name, replies, looksUp, pauses) => {
    const { state, upstream } = await quietUpstream(replies);
    let [received, isReleased] = [0, false];
    const controller = controllerOf(async function* () {
      try {
        if (looksUp) await sleep(1);
        for await (const note of upstream.serverStream({}).pipe(map(same))) {
          yield note;
          if (pauses) await sleep(1);
        }
      } finally {
        isReleased = true;
      }
    });
    const { echo, logs } = await serveEcho(controller);
    const call = echo.serverStream({}).subscribe(() => received++);
    await eventually(() => expect([state.open, received]).toEqual([1, replies]));
    call.unsubscribe();
    await eventually(() => expect([state.open, isReleased, logs]).toEqual([0, true, []]));
  });

  it('that a generator only started, for others to use, outlives its call', async () => {
    const { state, upstream } = await quietUpstream(0);
    let [context, watch] = [];
    const controller = controllerOf(async function* (_note, given) {
      context = given;
      watch = upstream.serverStream({})[Symbol.asyncIterator]().next().catch(same);
      await eventually(() => expect(state.open).toBe(1));
      yield {};
      await never();
    });
    const { echo } = await serveEcho(controller);
    await all(echo.serverStream({}).pipe(take(1)));
    await eventually(() => expect(context.signal.aborted).toBe(true));
    expect(await Promise.race([watch, sleep(20, 'waiting')])).toBe('waiting');
  });
});

describe("the call's async context", () => {
  const user = new AsyncLocalStorage();
  const intercept = (_context, next) =>
    new Observable((subscriber) => user.run('ada', () => next.handle().subscribe(subscriber)));
  const options = { client: WINDOW, configure: (app) => app.useGlobalInterceptors({ intercept }) };

  it.each(['unary', 'bidi'])(
    'holds in the operators, signal listeners and teardown of a %s call',
    async (kind) => {
      const seen = {};
      const note = (where) => () => void (seen[where] = user.getStore() ?? 'lost');
      const controller = controllerOf((request, { signal }) => {
        signal.addEventListener('abort', note('listener'));
        return concat(kind === 'bidi' ? request : of({}), NEVER).pipe(
          tap(note('operator')),
          finalize(note('teardown')),
        );
      });
      const { echo } = await serveEcho(controller, options);
      const call = echo[kind](kind === 'bidi' ? concat(sleep(20, {}), NEVER) : {}).subscribe();
      await eventually(() => expect(seen.operator).toBeDefined());
      call.unsubscribe();
      await eventually(() => expect(seen).toEqual({ operator: 'ada', listener: 'ada', teardown: 'ada' }));
    },
  );

  it('holds in a generator that was held back, and in its finally', async () => {
    const seen = new Set();
    function* endless() {
      try {
        while (true) yield (seen.add(user.getStore()), { data: PAYLOAD });
      } finally {
        seen.add(`finally ${user.getStore()}`);
      }
    }
    const { echo } = await serveEcho(controllerOf(endless), options);
    await all(echo.serverStream({}).pipe(take(1000)));
    await eventually(() => expect([...seen]).toEqual(['ada', 'finally ada']));
  });

  it('carries propagation into an operator on a request stream', async () => {
    const { echo: inner } = await serveEcho(
      controllerOf((_note, { deadline }) => ({ text: typeof deadline })),
    );
    const controller = controllerOf((notes) => notes.pipe(mergeMap((note) => inner.unary(note))));
    const { echo } = await serveEcho(controller, { server: { propagation: true } });
    expect(await all(echo.bidi(from(sleep(20, {})), { timeout: 60_000 }))).toMatchObject([
      { text: 'number' },
    ]);
  });
});

it('a backlog of small messages yields to the event loop', async () => {
  const total = 40_000;
  let [isSent, run, longest] = [false, 0, 0];
  const controller = controllerOf(async (notes) => {
    await eventually(() => expect(isSent).toBe(true));
    await all(
      notes.pipe(
        tap(() => {
          if (run === 0) setImmediate(() => (run = 0));
          longest = Math.max(longest, ++run);
        }),
      ),
    );
    return {};
  });
  const { echo } = await serveEcho(controller);
  await all(echo.clientStream(paced(Array(total).fill({})).pipe(finalize(() => (isSent = true)))));
  expect(longest).toBeLessThan(total / 2);
});
