import { isObservable, Observable } from 'rxjs';
import { currentGate, type Gate, withGate } from './gate';
import { paced, type Pullable } from './paced';

/**
 * Hands the reader's demand to sources that are subscribed later, as inside `switchMap` or by a delayed `retry`.
 *
 * @example
 * keepDemand((keep) => lookup$.pipe(switchMap((id) => keep(upstream.watch({ id })))))
 */
export function keepDemand<T>(
  build: (keep: <Value>(source: Observable<Value> | Pullable<Value>) => Observable<Value>) => Observable<T>,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    const gate = currentGate();
    return build((source) => bindGate(gate, isObservable(source) ? source : paced(source))).subscribe(
      subscriber,
    );
  });
}

/** The source, seeing `gate` whenever it is subscribed. */
export function bindGate<T>(gate: Gate, source: Observable<T>): Observable<T> {
  return new Observable<T>((subscriber) => withGate(gate, () => source.subscribe(subscriber)));
}
