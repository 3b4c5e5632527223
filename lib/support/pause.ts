import { Observable } from 'rxjs';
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
