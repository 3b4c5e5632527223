import { finalize, type Observable, ReplaySubject, share } from 'rxjs';
import { pause } from '../support/pause';

/** A list that changes makes its followers leave and come straight back, which should cost no new read. */
const LINGER_MS = 1000;

/** One watch for each key, however many follow it. A latecomer gets the last value at once. */
export class SharedWatches {
  private readonly byKey = new Map<string, Observable<unknown>>();

  of<Value>(key: string, watch: () => Observable<Value>): Observable<Value> {
    let shared = this.byKey.get(key) as Observable<Value> | undefined;
    if (shared) return shared;
    shared = watch().pipe(
      finalize(() => this.byKey.get(key) === shared && this.byKey.delete(key)),
      share({ connector: () => new ReplaySubject(1), resetOnRefCountZero: () => pause(LINGER_MS) }),
    );
    this.byKey.set(key, shared);
    return shared;
  }
}
