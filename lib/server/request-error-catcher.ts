import { noop, type Observer, Subject, type Subscriber, type Subscription } from 'rxjs';
import { linksFrom, replaceObserver } from '../flow/rxjs-links';
import { isThenable } from '../support/thenable';
import { catchStrayRejections } from './stray-rejections';

/**
 * Fails the call when a subscriber to its request stream throws, or has no error callback.
 * RxJS would crash the process instead, and any caller could cause that by failing its request stream.
 */
export class RequestErrorCatcher {
  /** The errors that pipes have thrown for a message: one for each subscriber that may still handle its error. */
  private refusals: unknown[] = [];
  private checkedSubscribers = 0;

  constructor(readonly failCall: (error: unknown) => void) {}

  /** Catches the errors of the consumers downstream of a subscriber, such as the one after a `merge`. */
  protect(subscriber: Subscription): void {
    for (const link of linksFrom(subscriber))
      replaceObserver(link, (observer) => withErrorCatcher(observer, this));
  }

  /**
   * Call this just before the subscribers get an error. It protects them again, because their chains may have grown
   * since.
   */
  expect(error: unknown, subscribers: readonly Subscription[]): void {
    for (const subscriber of subscribers) this.protect(subscriber);
    if (subscribers.length > 0) catchStrayRejections(error, (stray) => this.onUnhandled(stray));
  }

  /** Returns an observer that records the pipes' errors for one subscriber. */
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
    // The pipes run once for each subscriber. Wait for the others, because one of them may handle the error.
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
  // An observer that is reused across calls reports to the latest call.
  return observer instanceof CatchingObserver
    ? Object.assign(observer, { catcher })
    : new CatchingObserver(observer, catcher);
}
