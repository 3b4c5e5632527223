import { noop, type Observer, Subject, type Subscriber, type Subscription } from 'rxjs';
import { linksFrom, replaceObserver } from '../flow/rxjs-links';
import { isThenable } from '../support/thenable';
import { catchStrayRejections } from './stray-rejections';

/**
 * A caller can fail its request stream at will, and RxJS crashes the process over an error that a subscriber has no
 * callback for. This stands behind every subscriber of one call's stream, and ends the call instead.
 */
export class RequestErrorCatcher {
  /** The errors with which pipes have refused a message, one for each subscriber that may yet handle its own. */
  private refusals: unknown[] = [];
  private checkedSubscribers = 0;

  constructor(readonly failCall: (error: unknown) => void) {}

  /** Guards the consumers that a subscriber leads to, such as the one after a `merge`. */
  protect(subscriber: Subscription): void {
    for (const link of linksFrom(subscriber))
      replaceObserver(link, (observer) => withErrorCatcher(observer, this));
  }

  /** For just before the subscribers get an error, by when more of their links are in place. */
  expect(error: unknown, subscribers: readonly Subscription[]): void {
    for (const subscriber of subscribers) this.protect(subscriber);
    if (subscribers.length > 0) catchStrayRejections(error, (stray) => this.onUnhandled(stray));
  }

  /** Follows one subscription to the stream behind pipes. */
  watchChecks(subscriber: Subscription): Partial<Observer<unknown>> {
    this.refusals = [];
    this.checkedSubscribers++;
    subscriber.add(() => this.checkedSubscribers--);
    return {
      error: (error) => {
        this.refusals.push(error);
        this.expect(error, [subscriber]);
      },
    };
  }

  onUnhandled(error: unknown): void {
    const index = this.refusals.indexOf(error);
    if (index < 0) return this.failCall(error);
    this.refusals.splice(index, 1);
    const failUnlessHandled = (): unknown => this.refusals.length === 0 && this.failCall(error);
    // The pipes run for each subscriber, so the others are about to get their refusals.
    if (this.checkedSubscribers > 1) setImmediate(failUnlessHandled);
    else failUnlessHandled();
  }
}

class CatchingObserver<T> implements Observer<T> {
  constructor(
    private readonly observer: Partial<Observer<T>>,
    public catcher: RequestErrorCatcher,
  ) {}

  next(value: T): void {
    if (this.observer.next) this.run(this.observer.next, value);
  }

  error(error: unknown): void {
    const { observer, catcher } = this;
    if (observer instanceof Subject)
      observer.observers?.forEach((each) => catcher.protect(each as Subscriber<T>));
    if (observer.error) this.run(observer.error, error);
    else catcher.onUnhandled(error);
  }

  complete(): void {
    if (this.observer.complete) this.run(this.observer.complete, undefined);
  }

  private run<Argument>(callback: (argument: Argument) => unknown, argument: Argument): void {
    try {
      const result = callback.call(this.observer, argument);
      if (result !== undefined && isThenable(result)) result.then(noop, this.catcher.failCall);
    } catch (error) {
      this.catcher.failCall(error);
    }
  }
}

export function withErrorCatcher<T>(
  observer: Partial<Observer<T>>,
  catcher: RequestErrorCatcher,
): Observer<T> {
  // A consumer that outlives calls answers to the latest.
  return observer instanceof CatchingObserver
    ? Object.assign(observer, { catcher })
    : new CatchingObserver(observer, catcher);
}
