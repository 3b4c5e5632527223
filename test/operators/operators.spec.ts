import { consume, Demand, paced, TripleCode, TripleError, withDemand } from 'nestjs-triple';
import * as ours from 'nestjs-triple/operators';
import * as rxjs from 'rxjs';
import { describe, expect, it } from 'vitest';
import { endless, WINDOW } from '../flow/stalls';
import { all, failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { plateau, sleep } from '../support/time';

const pair = (outer, inner, outerIndex, innerIndex) => [outer, inner, outerIndex, innerIndex].join();

const USES = {
  'from an array, a Set, a string and an array-like': ({ from }) =>
    rxjs.concat(from([1, 2]), from(new Set([3])), from('ab'), from({ length: 1, 0: 'c' })),
  'from a promise and an Observable': ({ from }) => rxjs.concat(from(Promise.resolve([1])), from(rxjs.of(2))),
  'from an interop Observable that is iterable too': ({ from }) =>
    from(Object.assign([0], { [rxjs.observable]: () => rxjs.of(1) })),
  'from with a scheduler': ({ from }) => rxjs.merge(from([1, 2], rxjs.asyncScheduler), rxjs.of(0)),
  'from nonsense': ({ from }) => rxjs.defer(() => from(7)),
  'concatMap to arrays, with the index': ({ concatMap }) =>
    rxjs.of('a', 'b').pipe(concatMap((value, index) => [value, index])),
  'concatMap to promises of arrays': ({ concatMap }) =>
    rxjs.of(9, 1).pipe(concatMap((ms) => sleep(ms, [ms]))),
  'concatMap with a selector': ({ concatMap }) => rxjs.of(1, 2).pipe(concatMap(() => 'ab', pair)),
  'concatMap to nonsense': ({ concatMap }) => rxjs.of(1).pipe(concatMap((value) => value)),
  'concatMap to a rejection': ({ concatMap }) =>
    rxjs.of(1).pipe(concatMap(() => Promise.reject(new Error('no')))),
  'mergeMap, all at once': ({ mergeMap }) =>
    rxjs.of(40, 0).pipe(mergeMap((ms) => (ms ? sleep(ms, ms) : [ms]))),
  'mergeMap with a limit': ({ mergeMap }) =>
    rxjs.of(5, 0).pipe(mergeMap((ms) => (ms ? sleep(ms, ms) : [ms]), 1)),
  'mergeMap with a selector and a limit': ({ mergeMap }) =>
    rxjs.of(5, 0).pipe(mergeMap((ms) => sleep(ms, 'x'), pair, 1)),
  'mergeMap to endless streams, after a timeout': ({ mergeMap, timeout }) =>
    rxjs.concat([1], rxjs.NEVER).pipe(
      timeout(5),
      mergeMap((value) => rxjs.concat([value], rxjs.NEVER)),
    ),
  'concatMap to an endless stream, after an error': ({ concatMap }) =>
    rxjs
      .concat(
        [1],
        rxjs.throwError(() => new TripleError(TripleCode.INVALID_ARGUMENT)),
      )
      .pipe(concatMap(() => rxjs.NEVER)),
  'zip of several kinds of input': ({ zip }) => zip(rxjs.range(0, 40), Array(50).fill('a'), rxjs.interval(0)),
  'zip of a list, with a selector': ({ zip }) => zip([rxjs.of(1, 2), Promise.resolve(3)], (a, b) => a + b),
  'zip of nothing': ({ zip }) => zip(),
  'zip with an empty source': ({ zip }) => zip(rxjs.NEVER, rxjs.EMPTY),
  'zip with an error': ({ zip }) =>
    zip(
      rxjs.of(1),
      rxjs.throwError(() => new Error('no')),
    ),
  'zip of a shared stream and its own tail': ({ zip }) => {
    const shared = paced(Array(200).keys()).pipe(rxjs.subscribeOn(rxjs.asapScheduler), rxjs.share());
    return zip(shared, shared.pipe(rxjs.skip(100)));
  },
  zipWith: ({ zipWith }) => rxjs.of(1, 2).pipe(zipWith(['a'], ['b', 'c'])),
  'timeout in ms': ({ timeout }) => rxjs.concat([1], rxjs.NEVER).pipe(timeout(5)),
  'timeout at a date': ({ timeout }) => rxjs.NEVER.pipe(timeout(new Date(Date.now() + 5))),
  'timeout with a replacement': ({ timeout }) =>
    rxjs.concat([1, 2], rxjs.NEVER).pipe(timeout({ each: 5, meta: 'm', with: (info) => [info] })),
  'timeout of the first only': ({ timeout }) => rxjs.concat([1], sleep(20, 2)).pipe(timeout({ first: 5 })),
  'timeout of nothing': ({ timeout }) => rxjs.defer(() => rxjs.EMPTY.pipe(timeout({}))),
};

it.each(Object.keys(USES))('%s gives what RxJS gives', async (name) => {
  const record = (ops) =>
    all(USES[name](ops).pipe(rxjs.catchError((error) => [`${error.name}: ${error.message}`])));
  expect(await record(ours)).toEqual(await record(rxjs));
});

it("mergeMap finishes its work before a peer's status", async () => {
  const { echo } = await serveEcho(
    controllerOf(function* () {
      yield* [{ count: 1 }, { count: 2 }];
      throw new TripleError(TripleCode.UNAVAILABLE);
    }),
  );
  const results = echo.serverStream({}).pipe(
    ours.mergeMap(({ count }) => sleep(30, count)),
    rxjs.catchError(({ code }) => [TripleCode[code]]),
  );
  expect(await all(results)).toEqual([1, 2, 'UNAVAILABLE']);
});

describe('timeout', () => {
  function stallable(operator) {
    const [clock, demand, events] = [new rxjs.VirtualTimeScheduler(), new Demand(1), []];
    rxjs
      .concat([1], rxjs.NEVER)
      .pipe(operator(clock), withDemand(demand))
      .subscribe({ error: (error) => events.push(`${error.name} at ${clock.now()}`) });
    return { clock, demand, events };
  }

  it('counts only the time for which the reader was ready', () => {
    const { clock, demand, events } = stallable((scheduler) => ours.timeout(100, scheduler));
    clock.schedule(() => demand.request(1), 1000);
    clock.flush();
    expect(events).toEqual(['TimeoutError at 1100']);
  });

  it('adds up the times between stalls that another source causes', () => {
    const other = new rxjs.Subject();
    const { clock, demand, events } = stallable((scheduler) =>
      rxjs.pipe(ours.timeout(100, scheduler), rxjs.mergeWith(other)),
    );
    for (const start of [1000, 2000, 3000]) {
      clock.schedule(() => demand.request(1), start);
      clock.schedule(() => other.next(0), start + 40);
    }
    clock.flush();
    expect(events).toEqual(['TimeoutError at 3020']);
  });

  it("spares a slow reader, which RxJS's does not", async () => {
    const read = ({ timeout }) =>
      paced([1, 2]).pipe(
        timeout(20),
        consume((value) => sleep(60, value)),
      );
    expect(await all(read(ours))).toEqual([1, 2]);
    expect(await failureOf(read(rxjs))).toBeInstanceOf(rxjs.TimeoutError);
  });

  it.each(Object.entries({ RxJS: rxjs, ours }))(
    'of %s ends a call with DEADLINE_EXCEEDED',
    async (_name, { timeout }) => {
      const { echo, logs } = await serveEcho(controllerOf(() => rxjs.NEVER.pipe(timeout(5))));
      expect([(await failureOf(echo.serverStream({}))).code, logs]).toEqual([
        TripleCode.DEADLINE_EXCEEDED,
        [],
      ]);
    },
  );
});

it('zip holds back the stream that is ahead, and both for a slow reader', async () => {
  const [fast, slow] = [endless(), new rxjs.Subject()];
  const { echo } = await serveEcho(controllerOf(fast.generate), { client: WINDOW });
  const pairs = [];
  const zipped = ours
    .zip(echo.serverStream({}), slow)
    .subscribe(([{ count }, mark]) => pairs.push([count, mark]));
  expect(await plateau(() => fast.produced)).toBeLessThan(500);
  for (const mark of 'ab') slow.next(mark);
  expect(pairs).toEqual([
    [0, 'a'],
    [1, 'b'],
  ]);
  zipped.unsubscribe();

  const before = fast.produced;
  const held = ours
    .zip(echo.serverStream({}), echo.serverStream({}))
    .pipe(withDemand(new Demand(3)))
    .subscribe();
  expect((await plateau(() => fast.produced)) - before).toBeLessThan(1000);
  held.unsubscribe();
});
