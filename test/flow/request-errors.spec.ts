import { BadRequestException } from '@nestjs/common';
import { consume, Demand, TripleCode, withDemand } from 'nestjs-triple';
import { resolve } from 'node:path';
import * as rx from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, ECHO_PROTO, failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { run } from '../support/process';
import { eventually, sleep } from '../support/time';

// Vitest fails the run on an uncaught error, which RxJS throws from a timer.

const refuseNegative = {
  transform(note) {
    if (note.count < 0) throw new BadRequestException('negative');
    return note;
  },
};
const withPipe = { configure: (app) => app.useGlobalPipes(refuseNegative) };
const staysOpen = (...notes) => rx.concat(notes, rx.NEVER);

const CARELESS_READERS = {
  subscribe: (notes, see) => notes.subscribe(see),
  'an observer with no error callback': (notes, see) => notes.subscribe({ next: see, complete() {} }),
  consume: (notes, see) => notes.pipe(consume(async () => see())).subscribe(),
  withDemand: (notes, see) => notes.pipe(withDemand(new Demand(10))).subscribe(see),
  share: (notes, see) => notes.pipe(rx.share()).subscribe(see),
  merge: (notes, see) => rx.merge(notes, rx.NEVER).subscribe(see),
  'defer and consume': (notes, see) =>
    rx
      .defer(() => notes)
      .pipe(consume(see))
      .subscribe(),
  switchMap: (notes, see) =>
    rx
      .timer(1)
      .pipe(rx.switchMap(() => notes))
      .subscribe(see),
  'a hand-written operator': (notes, see) =>
    new rx.Observable((inner) =>
      notes.subscribe({ next: (note) => inner.next(note), error: (error) => inner.error(error) }),
    ).subscribe(see),
  'a Subject': (notes, see, subject = new rx.Subject()) => (subject.subscribe(see), notes.subscribe(subject)),
  'two subscribers': (notes, see) => (notes.subscribe(see), notes.subscribe()),
  'a loop that nobody awaits': async (notes, see) => {
    for await (const note of notes) await sleep(1, see(note));
  },
  'a promise with no catch': (notes, see) => rx.lastValueFrom(notes.pipe(rx.tap(see))).then(() => undefined),
};

describe.each(Object.keys(CARELESS_READERS))('a handler that reads with %s', (name) => {
  it('survives a cancellation, and ends its call with the status of a refused message', async () => {
    let signal;
    const controller = controllerOf((notes, context) => {
      CARELESS_READERS[name](notes, () => void (signal = context.signal));
      return rx.NEVER;
    });
    const { echo, logs } = await serveEcho(controller, withPipe);
    const subscription = echo.bidi(staysOpen({})).subscribe();
    await eventually(() => expect(signal).toBeDefined());
    subscription.unsubscribe();
    await eventually(() => expect(signal.aborted).toBe(true));
    const error = await failureOf(echo.bidi(staysOpen({}, { count: -1 })));
    expect([error.code, error.message, logs]).toEqual([TripleCode.INVALID_ARGUMENT, 'negative', []]);
  });
});

const bug = () => {
  throw new Error('a bug');
};

it.each([
  ['a callback', (notes) => notes.subscribe(bug)],
  ['an async callback', (notes) => notes.subscribe(async () => bug())],
  ['a completion callback', (notes) => notes.subscribe({ complete: bug })],
  ['an operator', (notes) => notes.pipe(rx.map(bug)).subscribe()],
  ['the work of consume', (notes) => notes.pipe(consume(async () => bug())).subscribe()],
  ['a teardown', (notes) => notes.pipe(rx.finalize(bug)).subscribe()],
])('what %s throws ends the call, masked and logged', async (_name, read) => {
  const { echo, logs } = await serveEcho(controllerOf((notes) => (read(notes), rx.NEVER)));
  expect(await failureOf(echo.bidi([{}]))).toMatchObject({
    code: TripleCode.UNKNOWN,
    message: 'Internal server error',
  });
  expect(logs.join()).toContain('a bug');
});

it('a refusal that one subscriber handles does not end the call, though another ignores it', async () => {
  const controller = controllerOf(async (notes) => {
    notes.subscribe(() => undefined);
    return all(notes).catch(() => sleep(20, { text: 'handled' }));
  });
  const { echo } = await serveEcho(controller, withPipe);
  expect(await all(echo.clientStream([{ count: -1 }]))).toMatchObject([{ text: 'handled' }]);
});

describe('a handler that reads a header and then the rest', () => {
  const countRest = (notes) =>
    rx.lastValueFrom(
      notes.pipe(
        rx.count(),
        rx.map((count) => ({ count })),
      ),
    );

  it.each([
    [
      'from an iterator that it drops',
      (notes) =>
        notes[Symbol.asyncIterator]()
          .next()
          .then(() => countRest(notes)),
    ],
    [
      'from inside its loop',
      async (notes) => {
        for await (const header of notes) return { ...header, ...(await countRest(notes)), data: undefined };
      },
    ],
  ])('%s gets it all, however much it is', async (_name, read) => {
    const { echo } = await serveEcho(controllerOf(read), withPipe);
    const chunks = Array(41).fill({ data: Buffer.alloc(2 ** 20) });
    expect(await all(echo.clientStream(chunks))).toMatchObject([{ count: 40 }]);
  });
});

describe("a handler that a server's interceptor retries", () => {
  const retrying = {
    configure: (app) =>
      app.useGlobalInterceptors({ intercept: (_context, next) => next.handle().pipe(rx.retry()) }),
  };
  const failingOnce = (readFirst, runs = 0) =>
    controllerOf(async (notes) => {
      if (runs++ > 0) return { count: (await all(notes)).length };
      if (readFirst > 0) await all(notes.pipe(rx.take(readFirst)));
      throw new BadRequestException();
    });
  const tenNotes = Array(10).fill({});

  it.each([
    ['clientStream', 3],
    ['clientStream', 11],
    ['bidi', 3],
  ])('fails its %s call once it has asked for %i of 10 messages', async (kind, readFirst) => {
    const { echo } = await serveEcho(failingOnce(readFirst), retrying);
    expect((await failureOf(echo[kind](tenNotes))).code).toBe(TripleCode.FAILED_PRECONDITION);
  });

  it('gets the whole request if it had taken none', async () => {
    const { echo } = await serveEcho(failingOnce(0), retrying);
    expect(await all(echo.clientStream(tenNotes))).toMatchObject([{ count: 10 }]);
  });
});

it('a handler that repeats a finished request stream for ever is stopped', async () => {
  const { echo } = await serveEcho(controllerOf((notes) => notes.pipe(rx.repeat())));
  expect((await failureOf(echo.bidi([{}]))).code).toBe(TripleCode.INTERNAL);
});

it("a process outlives a cancelled loop that nobody awaits, but not a rejection of the application's own", async () => {
  const program = resolve(import.meta.dirname, 'careless-service.cjs');
  const { code, stdout, stderr } = await run(process.execPath, [program, ECHO_PROTO], { allowFailure: true });
  expect([code, stdout]).toEqual([1, 'survived\n']);
  expect(stderr).toContain('Error: unrelated');
}, 90_000);

it("the application's own rejection handler sees its rejection once, though it is a once listener ahead of ours", async () => {
  const program = resolve(import.meta.dirname, 'careless-service.cjs');
  const { stdout } = await run(process.execPath, [program, ECHO_PROTO, 'prependOnceListener']);
  expect(stdout).toBe('survived\nhandled unrelated\n');
}, 90_000);
