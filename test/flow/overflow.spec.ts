import { Demand, TripleCode, withDemand } from 'nestjs-triple';
import { finalize, from, interval, map, mergeMap, range, tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { eventually, never } from '../support/time';
import { counting, endless, KIB, PAYLOAD, WINDOW } from './stalls';

const note = (count) => ({ count, data: PAYLOAD });
const burst = (length) => range(0, length).pipe(map(note));
const firehose = () => interval(1).pipe(mergeMap(() => burst(100)));
const SMALL = { ...WINDOW, maxBufferedBytes: 256 * KIB };
const exhausted = (text) => ({ code: TripleCode.RESOURCE_EXHAUSTED, message: expect.stringMatching(text) });

describe('a source that cannot pause', () => {
  it('is buffered whole within the limit', async () => {
    const { echo } = await serveEcho(controllerOf(() => burst(20_000)));
    expect((await all(echo.serverStream({}))).map(({ count }) => count)).toEqual(counting(20_000));
  });

  it.each([
    ['a timer', firehose, SMALL, /maxBufferedBytes \(262144\).*paced\(\)/],
    ["RxJS's from", () => from(endless().generate()), SMALL, /nestjs-triple\/operators/],
    ['one of many', firehose, { maxTotalBufferedBytes: 256 * KIB }, /maxTotalBufferedBytes/],
  ])('such as %s fails its call past the limit, and is stopped', async (_name, source, server, message) => {
    let isStopped = false;
    const { echo } = await serveEcho(
      controllerOf(() => source().pipe(finalize(() => (isStopped = true)))),
      { server, client: WINDOW },
    );
    const demand = new Demand(0);
    const failure = failureOf(echo.serverStream({}).pipe(withDemand(demand)));
    await eventually(() => expect(isStopped).toBe(true));
    demand.request(Infinity);
    expect(await failure).toMatchObject(exhausted(message));
  });

  it('fails a streamed request the same way', async () => {
    const { echo } = await serveEcho(controllerOf(never), { server: WINDOW, client: SMALL });
    expect(await failureOf(echo.clientStream(firehose()))).toMatchObject(exhausted(/paced\(\)/));
  });

  describe.each(['replies', 'requests'])('of %s', (side) => {
    async function survivors(overflow) {
      const counts = [];
      const record = tap(({ count }) => counts.push(count));
      const controller = controllerOf((notes) => (side === 'replies' ? burst(5000) : notes.pipe(record)));
      const { echo } = await serveEcho(controller, {
        server: { ...SMALL, overflow },
        client: { ...SMALL, overflow },
      });
      await all(side === 'replies' ? echo.serverStream({}).pipe(record) : echo.clientStream(burst(5000)));
      expect(counts.length).toBeGreaterThan(200);
      expect(counts.length).toBeLessThan(400);
      return counts;
    }

    it('keeps its first messages under drop-newest', async () => {
      const counts = await survivors('drop-newest');
      expect(counts).toEqual(counting(counts.length));
    });

    it('keeps its last messages under drop-oldest', async () => {
      expect((await survivors('drop-oldest')).slice(-200)).toEqual(counting(5000).slice(-200));
    });
  });

  it('does not make a paced source fail, however large its messages', async () => {
    const { echo } = await serveEcho(
      controllerOf(() => Array(20).fill({ data: Buffer.alloc(512 * KIB) })),
      { server: { maxBufferedBytes: KIB, maxTotalBufferedBytes: 0 } },
    );
    expect(await all(echo.serverStream({}))).toHaveLength(20);
  });
});
