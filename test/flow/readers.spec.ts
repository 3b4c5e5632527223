import { consume, Demand, paced, TripleCode, TripleError, withDemand } from 'nestjs-triple';
import { concat, from, of, range, take, throwError } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, failureOf, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { eventually, never, plateau, sleep } from '../support/time';
import { counting, endless, KIB, ONE_HOP, PAYLOAD, WINDOW } from './stalls';

const SLOW_READERS = {
  'for await': async (notes) => {
    for await (const note of notes) await sleep(1000, note);
  },
  consume: (notes) => all(notes.pipe(consume(() => sleep(1000)))),
};

describe.each(Object.keys(SLOW_READERS))('a slow %s', (name) => {
  const read = (notes) => SLOW_READERS[name](notes).catch(() => undefined);

  it.each(['serverStream', 'clientStream'])(
    'holds back the producer of a %s, while other calls go on',
    async (kind) => {
      const source = endless();
      const controller = controllerOf((request, _context, called) =>
        ({ unary: () => request, serverStream: source.generate, clientStream: () => read(request) })[
          called
        ](),
      );
      const { echo } = await serveEcho(controller, { server: WINDOW, client: WINDOW });
      if (kind === 'serverStream') read(echo.serverStream({}));
      else echo.clientStream(source.generate()).subscribe({ error() {} });
      expect(await plateau(() => source.produced)).toBeLessThan(ONE_HOP);
      expect(await all(echo.unary({ text: 'through' }))).toMatchObject([{ text: 'through' }]);
    },
  );
});

describe('readers', () => {
  it('withDemand delivers exactly what was requested, and completes without more', async () => {
    const { echo } = await serveEcho(EchoController);
    const [demand, seen] = [new Demand(0), []];
    echo
      .serverStream({ count: 8 })
      .pipe(withDemand(demand))
      .subscribe({ next: ({ count }) => seen.push(count), complete: () => seen.push('end') });
    await all(echo.serverStream({ count: 8 }));
    expect(seen).toEqual([]);
    demand.request(5);
    await eventually(() => expect(seen).toEqual(counting(5)));
    demand.request(3);
    await eventually(() => expect(seen).toEqual([...counting(8), 'end']));
    expect(() => demand.request(-1)).toThrow(RangeError);
  });

  it('withDemand and consume lose nothing from a source that ignores demand', async () => {
    const demand = new Demand(2);
    const result = all(
      range(0, 5).pipe(
        withDemand(demand),
        consume((n) => sleep(1, n)),
      ),
    );
    demand.request(3);
    expect(await result).toEqual(counting(5));
  });

  it('consume works on at most `concurrency` messages, and gives the status after the last', async () => {
    const failing = concat(
      from(counting(20).map((count) => ({ count }))),
      throwError(() => new TripleError(TripleCode.ABORTED)),
    );
    const { echo } = await serveEcho(controllerOf(() => failing));
    const done = [];
    let [active, peak] = [0, 0];
    const work = async ({ count }) => {
      peak = Math.max(peak, ++active);
      await sleep(5);
      active--;
      done.push(count);
    };
    expect((await failureOf(echo.serverStream({}).pipe(consume(work, { concurrency: 3 })))).code).toBe(
      TripleCode.ABORTED,
    );
    expect([peak, done.length]).toEqual([3, 20]);
  });

  it('a stream that is read inside consume is not held by it', async () => {
    const { echo } = await serveEcho(EchoController);
    expect(
      await all(of(1).pipe(consume(async () => (await all(echo.serverStream({ count: 3 }))).length))),
    ).toEqual([3]);
  });

  it('get a message at once, though the handler then waits', async () => {
    const controller = controllerOf(async function* () {
      yield { text: 'first' };
      await never();
    });
    expect(await all((await serveEcho(controller)).echo.serverStream({}).pipe(take(1)))).toMatchObject([
      { text: 'first' },
    ]);
  });

  it('get 1,000 numbered 1 MB messages once and in order, then the status', async () => {
    const { echo } = await serveEcho(EchoController);
    const events = [];
    for await (const note of echo.serverStream(
      { count: 1000, data: Buffer.alloc(1e6) },
      { onTrailers: () => events.push('status') },
    )) {
      events.push(note.data.length === 1e6 && note.count);
      if (note.count % 20 === 0) await sleep(5);
    }
    expect(events.filter((event) => event !== 'status')).toEqual(counting(1000));
    expect(events.indexOf('status')).toBeGreaterThanOrEqual(999);
  }, 90_000);

  it('keep the replies of a finished call when the server then goes away', async () => {
    const { echo, app } = await serveEcho(EchoController);
    const demand = new Demand(1);
    const replies = all(echo.serverStream({ count: 500, data: PAYLOAD }).pipe(withDemand(demand)));
    await all(echo.serverStream({ count: 600, data: PAYLOAD }));
    await app.close();
    demand.request(Infinity);
    expect(await replies).toHaveLength(500);
  });

  it('an endless paced source with no demand to obey leaves the event loop turning', async () => {
    const source = endless();
    const subscription = paced(source.generate()).subscribe();
    await sleep(5);
    subscription.unsubscribe();
    await eventually(() => expect(source.isReleased).toBe(true));
  });
});

describe('independence', () => {
  it('requests flow while the replies of the same call are stalled', async () => {
    const source = endless();
    let uploaded = 0;
    const controller = controllerOf((notes) => (notes.subscribe(() => uploaded++), source.generate()));
    const { echo } = await serveEcho(controller, { server: WINDOW, client: WINDOW });
    echo
      .bidi(Array(5000).fill({ data: PAYLOAD }))
      .pipe(withDemand(new Demand(0)))
      .subscribe({ error() {} });
    await eventually(() => expect(uploaded).toBe(5000));
    expect(source.produced).toBeLessThan(ONE_HOP);
  });

  it('300 streams stalled in each direction block no other call on their connection', async () => {
    const [down, up] = [endless(), endless()];
    const controller = controllerOf((request, _context, kind) =>
      kind === 'unary' ? request : down.generate(),
    );
    // Far more than the kernel buffers, in both directions at once: node:http2 alone would deadlock.
    const windows = { ...WINDOW, connectionWindow: 16 * 1024 * KIB };
    const { echo } = await serveEcho(controller, { server: windows, client: windows });
    for (let index = 0; index < 300; index++)
      echo
        .bidi(up.generate())
        .pipe(withDemand(new Demand(0)))
        .subscribe({ error() {} });
    expect(await plateau(() => down.produced + up.produced)).toBeLessThan(600 * ONE_HOP);
    const large = await Promise.all(
      counting(50).map(() => all(echo.unary({ data: Buffer.alloc(1024 * KIB) }))),
    );
    expect(large.flat().map(({ data }) => data.length)).toEqual(Array(50).fill(1024 * KIB));
  });
});
