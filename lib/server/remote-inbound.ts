import { type Observer, type Subscriber, type Subscription, tap, type TeardownLogic } from 'rxjs';
import { consume } from '../flow/consume';
import { pipedFrom } from '../flow/rxjs-links';
import { TripleInbound } from '../flow/triple-inbound';
import { withErrorCatcher, type RequestErrorCatcher } from './request-error-catcher';

/** The request stream that a handler gets, or a stream piped from it. Every subscriber gets a `RequestErrorCatcher`. */
export class RemoteInbound<T> extends TripleInbound<T> {
  readonly #catcher: RequestErrorCatcher;

  constructor(subscribe: (subscriber: Subscriber<T>) => TeardownLogic, catcher: RequestErrorCatcher) {
    super(subscribe);
    this.#catcher = catcher;
  }

  /**
   * Runs `check` (Nest's pipes) on each message, and emits the results. If it rejects, the stream fails with that
   * error.
   */
  checkedBy(check: (message: T) => unknown): RemoteInbound<unknown> {
    const checked = consume(check)(this);
    return pipedFrom(
      this,
      this.derive((subscriber) =>
        checked.pipe(tap(this.#catcher.watchChecks(subscriber))).subscribe(subscriber),
      ),
    );
  }

  override subscribe(
    next?: Partial<Observer<T>> | ((value: T) => void) | null,
    error?: ((error: unknown) => void) | null,
    complete?: (() => void) | null,
  ): Subscription {
    if (typeof next !== 'object' || next === null) {
      const observer = {
        next: next ?? undefined,
        error: error ?? undefined,
        complete: complete ?? undefined,
      };
      return super.subscribe(withErrorCatcher(observer, this.#catcher));
    }
    if (!('add' in next && 'closed' in next)) return super.subscribe(withErrorCatcher(next, this.#catcher));
    this.#catcher.protect(next as Subscriber<T>);
    return super.subscribe(next);
  }

  protected override derive<Value>(
    subscribe: (subscriber: Subscriber<Value>) => TeardownLogic,
  ): RemoteInbound<Value> {
    return new RemoteInbound(subscribe, this.#catcher);
  }
}
