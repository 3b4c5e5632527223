import type * as rxjs from 'rxjs';
import { map } from 'rxjs';
import { consumeUntil } from '../flow/consume';
import { TripleError, wasCutOff, wasReceived } from '../protocol/triple-error';
import { from } from './from';

type Project = (value: unknown, index: number) => rxjs.ObservableInput<unknown>;
type Selector = (outer: unknown, inner: unknown, outerIndex: number, innerIndex: number) => unknown;

/** Only a peer's status waits for the work on what came before it. Any other error passes at once, as in RxJS. */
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

/** RxJS's `concatMap`, but it holds its source back while busy, rather than queueing it. */
export const concatMap = ((project: Project, select?: Selector) =>
  flatten(project, select, 1)) as typeof rxjs.concatMap;

/** RxJS's `mergeMap`, but it holds its source back while `concurrent` values are being worked on. */
export const mergeMap = ((project: Project, select?: Selector | number, concurrent = Infinity) =>
  typeof select === 'number'
    ? flatten(project, undefined, select)
    : flatten(project, select, concurrent)) as typeof rxjs.mergeMap;
