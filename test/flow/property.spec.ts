import fc from 'fast-check';
import { Demand, paced, TripleCode, TripleError, withDemand } from 'nestjs-triple';
import * as operators from 'nestjs-triple/operators';
import { Readable } from 'node:stream';
import { ReadableStream } from 'node:stream/web';
import { setImmediate as turn } from 'node:timers/promises';
import { concat, defer, from, ignoreElements, map, retry, switchMap } from 'rxjs';
import { expect, it } from 'vitest';
import { all, connect, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { eventually } from '../support/time';
import { grpcHeaders, http2Session, noteFrame, rawCall } from '../support/wire';
import { EchoController } from '../support/echo-controller';

const SEEDED = { seed: 20_240_601, numRuns: 120 };
const sizes = fc.array(fc.oneof(fc.nat(20), fc.nat(3000), fc.nat(90_000)), { maxLength: 25, size: 'max' });
const notesOf = (lengths) =>
  lengths.map((length, count) => ({ text: '', count, data: Buffer.alloc(length, count) }));
const summary = (notes) =>
  notes.map(({ count, data }) => `${count}:${data.length}:${data.at(0)}:${data.at(-1)}`);

it('messages survive any chunk boundaries', async () => {
  const session = http2Session((await serve(EchoController)).url);
  const cuts = fc.array(
    fc.integer({ min: 1, max: 7 }).chain((short) => fc.constantFrom(short, short * 9000)),
    { minLength: 1 },
  );
  const property = fc.asyncProperty(sizes, cuts, async (lengths, steps) => {
    const bytes = Buffer.concat(notesOf(lengths).map(noteFrame));
    async function* chunks() {
      for (let offset = 0, index = 0; offset < bytes.length; index++) {
        yield bytes.subarray(offset, (offset += index < 60 ? steps[index % steps.length] : bytes.length));
        await turn();
      }
    }
    const { status, body } = await rawCall(session, grpcHeaders('Bidi'), chunks());
    expect([status, body.equals(bytes)]).toEqual([0, true]);
  });
  await fc.assert(property, SEEDED);
});

it('each message arrives once and in order, within demand, whatever ends the call', async () => {
  let current;
  const controller = controllerOf(async function* (notes) {
    const run = current;
    run.isOpen = true;
    try {
      for await (const note of notes) {
        if (run.ending === 'error' && note.count === run.endAt) throw new TripleError(TripleCode.ABORTED);
        yield note;
      }
    } finally {
      run.isOpen = false;
    }
  });
  const windows = { streamWindow: 4096 };
  const echo = connect((await serve(controller, windows)).url, windows).getService('test.Echo');
  const grants = fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 1 });

  const property = fc.asyncProperty(
    sizes,
    grants,
    fc.constantFrom('complete', 'error', 'cancel'),
    fc.nat(25),
    async (lengths, steps, ending, endAt) => {
      const run = (current = { ending, endAt });
      const [sent, received, demand] = [notesOf(lengths), [], new Demand(0)];
      let [outcome, requested] = [undefined, 0];
      const subscription = echo
        .bidi(sent)
        .pipe(withDemand(demand))
        .subscribe({
          next(note) {
            if (ending === 'cancel' && note.count === endAt) subscription.unsubscribe();
            else received.push(note);
          },
          error: (error) => (outcome = error.code),
          complete: () => (outcome = TripleCode.OK),
        });
      for (let step = 0; !subscription.closed; step++) {
        await turn();
        expect(received.length).toBeLessThanOrEqual(requested);
        if (demand.outstanding > 0 || step % 3) continue;
        requested += steps[step % steps.length];
        demand.request(steps[step % steps.length]);
      }
      const isCutShort = ending !== 'complete' && endAt < sent.length;
      expect(summary(received)).toEqual(summary(isCutShort ? sent.slice(0, endAt) : sent));
      expect(outcome).toBe(!isCutShort ? TripleCode.OK : ending === 'error' ? TripleCode.ABORTED : undefined);
      await eventually(() => expect(run.isOpen).toBe(false));
    },
  );
  await fc.assert(property, SEEDED);
});

async function* generate(notes) {
  yield* notes;
}

const SOURCES = {
  array: (notes) => notes,
  observable: (notes) => from(notes),
  generator: (notes) => notes.values(),
  asyncGenerator: generate,
  readable: (notes) => Readable.from(notes),
  webStream: (notes) => ReadableStream.from(notes),
  rxjsFromGenerator: (notes) => from(notes.values()),
  ourFromGenerator: (notes) => operators.from(generate(notes)),
  lateArray: (notes) => from(turn()).pipe(switchMap(() => paced(notes))),
  lateGenerator: (notes, rows = generate(notes)) => concat(from(turn()).pipe(ignoreElements()), paced(rows)),
};
const REPEATABLE = ['array', 'observable', 'lateArray'];

const flip = (note) => ({ ...note, text: `${note.text}!` });
const INTERCEPTORS = {
  passing: (_call, next) => next(),
  waiting: () => turn(),
  late: (_call, next) => from(turn()).pipe(switchMap(next)),
  piping: (call) => void (call.request = operators.from(call.request).pipe(map(flip))),
  wrapping: (call) => void (call.request = generate(call.request)),
  retrying: (_call, next) => next().pipe(retry(1)),
  retryingLater: (_call, next) => next().pipe(retry({ count: 1, delay: () => turn() })),
};

it('an upload arrives whole or its call fails, whatever its source, interceptors and retries', async () => {
  let run;
  const upstreamController = controllerOf(async (notes, { metadata }) => {
    const { failAt, completed } = runs[metadata.get('run')];
    const [limit, received] = [failAt.shift(), []];
    for await (const note of notes) if (received.push(note) > limit) break;
    if (limit !== undefined) throw new TripleError(TripleCode.ABORTED);
    completed.push(received);
    return {};
  });
  const runs = [];
  const windows = { streamWindow: 4096 };
  const interceptors = [0, 1, 2].map(
    (index) => (call, next) => INTERCEPTORS[run.chain[index] ?? 'passing'](call, next),
  );
  const { url } = await serve(upstreamController, windows);
  const [plain, intercepted] = [{}, { interceptors }].map((more) =>
    connect(url, more).getService('test.Echo'),
  );
  const send = (source) => {
    const options = { metadata: { run: runs.length - 1 } };
    const stub = run.chain.length > 0 ? intercepted : plain;
    const call = run.isDeferred
      ? defer(() => stub.clientStream(source, options))
      : stub.clientStream(source, options);
    return call.pipe(retry(run.retries));
  };
  const gateway = connect((await serve(controllerOf(send), windows)).url).getService('test.Echo');

  const scenarios = fc.record({
    lengths: sizes,
    source: fc.constantFrom('relayed', ...Object.keys(SOURCES)),
    chain: fc.array(fc.constantFrom(...Object.keys(INTERCEPTORS)), { maxLength: 3 }),
    failAt: fc.array(fc.nat(25), { maxLength: 2 }),
    retries: fc.nat(2),
    isDeferred: fc.boolean(),
  });
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    const { lengths, source, chain, failAt, retries } = scenario;
    runs.push((run = { ...scenario, failAt: [...failAt], completed: [] }));
    const sent = notesOf(lengths);
    const call = source === 'relayed' ? gateway.clientStream(sent) : send(SOURCES[source](sent));
    const error = await all(call).then(
      () => undefined,
      (thrown) => thrown,
    );
    const marks = '!'.repeat(chain.filter((name) => name === 'piping').length);
    for (const received of run.completed) {
      expect(summary(received)).toEqual(summary(sent));
      expect(received.map(({ text }) => text)).toEqual(sent.map(() => marks));
    }
    if (!error) return void expect(run.completed).toHaveLength(1);
    expect([TripleCode.ABORTED, TripleCode.FAILED_PRECONDITION]).toContain(error.code);
    expect(failAt.length).toBeGreaterThan(REPEATABLE.includes(source) ? retries : 0);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 200 });
}, 120_000);
