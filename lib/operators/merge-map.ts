import type * as rxjs from 'rxjs';
import { map } from 'rxjs';
import { consumeUntil } from '../flow/consume';
import { TripleError, wasCutOff, wasReceived } from '../protocol/triple-error';
import { from } from './from';

type Project = (value: unknown, index: number) => rxjs.ObservableInput<unknown>;
type Selector = (outer: unknown, inner: unknown, outerIndex: number, innerIndex: number) => unknown;

/**
 * Whether an error passes at once, as in RxJS. Only a peer's error status waits for the work on earlier
 * messages.
 */
function isUrgent(error: unknown): boolean {
  return !(error instanceof TripleError && wasReceived(error)) || wasCutOff(error);
}

function flatten(
  project: Project,
  select: Selector | undefined,
  concurrency: number,
): rxjs.OperatorFunction<unknown, unknown> {
  return consumeUntil(
    isUrgent,
    (outer, outerIndex) => {
      const results = project(outer, outerIndex);
      if (!select) return results instanceof Promise ? results : from(results);
      return from(results).pipe(map((inner, innerIndex) => select(outer, inner, outerIndex, innerIndex)));
    },
    concurrency,
  );
}

/**
 * Works like RxJS's `concatMap`, but pauses its source while it is busy. RxJS's operator would queue a whole
 * upload in memory. An error status from the peer comes after the work on the earlier messages.
 *
 * Any other error passes at once, as in RxJS. So does a cancellation, a deadline or a lost connection.
 *
 * @example
 * ```ts
 * import type { TripleInbound } from 'nestjs-triple';
 * import { concatMap } from 'nestjs-triple/operators';
 * import { bufferCount } from 'rxjs';
 *
 * declare function insert(rows: object[]): Promise<void>;
 *
 * const saveAll = (rows: TripleInbound<object>) => rows.pipe(bufferCount(500), concatMap(insert));
 * ```
 */
export const concatMap = ((project: Project, select?: Selector) =>
  flatten(project, select, 1)) as typeof rxjs.concatMap;

/**
 * Works like RxJS's `mergeMap`, but pauses its source while `concurrent` values are being processed. Without
 * that limit, it starts on every value at once. After `groupBy`, give no limit, because a group does not end
 * and later groups would wait forever.
 *
 * An error status from the peer comes after the work on the earlier messages. Any other error passes at once.
 *
 * @example
 * ```ts
 * import type { TripleInbound } from 'nestjs-triple';
 * import { mergeMap } from 'nestjs-triple/operators';
 *
 * declare function save(row: object): Promise<void>;
 *
 * const saveAll = (rows: TripleInbound<object>) => rows.pipe(mergeMap(save, 4));
 * ```
 */
export const mergeMap = ((project: Project, select?: Selector | number, concurrent = Infinity) =>
  typeof select === 'number'
    ? flatten(project, undefined, select)
    : flatten(project, select, concurrent)) as typeof rxjs.mergeMap;
