import fc from 'fast-check';
import { Demand, TripleCode, TripleError, withDemand } from 'nestjs-triple';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { connect, serve } from '../support/app';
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
