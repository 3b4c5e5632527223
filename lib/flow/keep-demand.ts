import { isObservable, Observable } from 'rxjs';
import { paced, type Pullable } from './sources/paced';
import { bindGate, gateOf } from './reader';

/**
 * Lets a slow reader pause a source that is not in the reader's own pipe, such as a source that feeds a
 * `Subject`. Without it, the messages of such a source are buffered. An ordinary pipe does not need it.
 *
 * A source finds its reader through interceptors, pipes and most operators. `share()`, and operators that
 * subscribe with callbacks, hide the reader. That does no harm in the `.pipe()` that the reader is given, or
 * in the pipe of a `paced` source or a `TripleInbound`. Elsewhere, as in a pipe inside `concat`, the source
 * pauses only after one of its values has reached the reader synchronously. If none does, use `keepDemand`.
 *
 * @param build - Runs for each subscriber, and returns the stream to read. Wrap each source that should pause
 * in `keep`.
 *
 * @example
 * ```ts
 * import { keepDemand } from 'nestjs-triple';
 * import { Observable, Subject } from 'rxjs';
 *
 * declare const prices: Observable<number>;
 *
 * const replies = keepDemand((keep) => new Observable<number>((subscriber) => {
 *   const subject = new Subject<number>();
 *   subject.subscribe(subscriber);
 *   return keep(prices).subscribe(subject);
 * }));
 * ```
 */
export function keepDemand<T>(
  build: (keep: <Value>(source: Observable<Value> | Pullable<Value>) => Observable<Value>) => Observable<T>,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    const gate = gateOf(subscriber);
    return build((source) => bindGate(gate, isObservable(source) ? source : paced(source))).subscribe(
      subscriber,
    );
  });
}
