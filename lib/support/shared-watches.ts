import { defer, finalize, NEVER, type Observable, race, ReplaySubject, share } from 'rxjs';
import { pause } from './pause';

/**
 * Shares one watch for each key among all its subscribers. A late subscriber gets the last value at once.
 * A watch stays open for `lingerMs` after its last subscriber, because subscribers often return at once. After `closed`
 * has emitted, it closes without that wait.
 */
export class SharedWatches {
  private readonly byKey = new Map<string, Observable<unknown>>();

  constructor(
    private readonly lingerMs: number,
    private readonly closed: Observable<unknown> = NEVER,
  ) {}

  of<Value>(key: string, watch: () => Observable<Value>): Observable<Value> {
    return defer(() => (this.byKey.get(key) as Observable<Value> | undefined) ?? this.open(key, watch));
  }

  private open<Value>(key: string, watch: () => Observable<Value>): Observable<Value> {
    const shared: Observable<Value> = defer(watch).pipe(
      finalize(() => this.byKey.get(key) === shared && this.byKey.delete(key)),
      share({
        connector: () => new ReplaySubject(1),
        resetOnRefCountZero: () => race(this.closed, pause(this.lingerMs)),
      }),
    );
    this.byKey.set(key, shared);
    return shared;
  }
}
