import { connect, map, merge, type MonoTypeOperatorFunction, Observable, takeUntil } from 'rxjs';
import { startTimer } from './timers';

/** Like RxJS's `timer`, but it does not keep the process alive. */
export function pause(ms: number): Observable<void> {
  return new Observable((subscriber) => {
    const timer = startTimer(() => {
      subscriber.next();
      subscriber.complete();
    }, ms)?.unref();
    return () => clearTimeout(timer);
  });
}

/** Emits `standIn` if the source has given nothing after `ms`, and goes on following it. */
export function defaultAfter<Value>(ms: number, standIn: Value): MonoTypeOperatorFunction<Value> {
  const silence = pause(ms).pipe(map(() => standIn));
  return connect((answers) => merge(answers, silence.pipe(takeUntil(answers))));
}
