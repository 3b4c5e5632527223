import { Observable, type OperatorFunction as Operator } from 'rxjs';
import { PullIterator } from './pull-iterator';
import { offering, readerOf } from './reader';
import { pipedFrom, type Subscribe } from './rxjs-links';

/** The type that RxJS's `pipe` gives its tenth and later operators. */
type UntypedOperator = Parameters<Observable<unknown>['pipe']>[9];

/**
 * A stream of messages from the peer. A handler gets one for a streamed request, and a stub returns one for a
 * streamed reply. It is an Observable that you can also read with `for await`.
 *
 * The peer is paused while you are busy, if you read with `for await`, `consume`, `withDemand` or the
 * operators of `nestjs-triple/operators`. A plain `subscribe` takes messages as fast as its callback returns.
 *
 * These rules apply to the request stream of a handler:
 *
 * - It may have several subscribers. Each gets the messages from then on, at the pace of the slowest.
 * - If a second reader starts while the first is busy, the second continues alone after 250 ms. The first
 *   fails if it falls 32 MiB behind.
 * - If a callback or an operator throws, and no error callback follows it, the call ends as if the handler
 *   had thrown. So does the stream's own error in a promise that nobody awaits.
 * - After 1,000 subscriptions to a stream that has ended, as `retry()` makes them, the call ends.
 * - Operators, generators and teardown run in the call's async context, so `AsyncLocalStorage` works there.
 *
 * @example
 * ```ts
 * import type { TripleInbound } from 'nestjs-triple';
 * import { filter } from 'rxjs';
 *
 * async function printHighPrices(prices: TripleInbound<number>) {
 *   for await (const price of prices.pipe(filter((price) => price > 100))) console.log(price);
 * }
 * ```
 */
export class TripleInbound<T> extends Observable<T> implements AsyncIterable<T> {
  /**
   * Creates a stream from a subscribe function, as `new Observable` does. It is useful for a fake in a test.
   */
  constructor(subscribe?: Subscribe<T>) {
    super(
      subscribe &&
        function (subscriber) {
          // Look for the reader here, where we know which stream is being subscribed. That identifies a
          // reader behind `share()` for certain.
          readerOf(subscriber, this);
          return subscribe.call(this, subscriber);
        },
    );
  }

  /** Subscribes, and takes one message for each turn of a `for await` loop. Leaving the loop unsubscribes. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return new PullIterator(this);
  }

  /** Applies RxJS operators, as on any Observable. You can read the result with `for await` too. */
  override pipe(): TripleInbound<T>;
  override pipe<A>(op1: Operator<T, A>): TripleInbound<A>;
  override pipe<A, B>(op1: Operator<T, A>, op2: Operator<A, B>): TripleInbound<B>;
  override pipe<A, B, C>(op1: Operator<T, A>, op2: Operator<A, B>, op3: Operator<B, C>): TripleInbound<C>;
  override pipe<A, B, C, D>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
  ): TripleInbound<D>;
  override pipe<A, B, C, D, E>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
    op5: Operator<D, E>,
  ): TripleInbound<E>;
  override pipe<A, B, C, D, E, F>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
    op5: Operator<D, E>,
    op6: Operator<E, F>,
  ): TripleInbound<F>;
  override pipe<A, B, C, D, E, F, G>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
    op5: Operator<D, E>,
    op6: Operator<E, F>,
    op7: Operator<F, G>,
  ): TripleInbound<G>;
  override pipe<A, B, C, D, E, F, G, H>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
    op5: Operator<D, E>,
    op6: Operator<E, F>,
    op7: Operator<F, G>,
    op8: Operator<G, H>,
  ): TripleInbound<H>;
  override pipe<A, B, C, D, E, F, G, H, I>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
    op5: Operator<D, E>,
    op6: Operator<E, F>,
    op7: Operator<F, G>,
    op8: Operator<G, H>,
    op9: Operator<H, I>,
  ): TripleInbound<I>;
  override pipe<A, B, C, D, E, F, G, H, I>(
    op1: Operator<T, A>,
    op2: Operator<A, B>,
    op3: Operator<B, C>,
    op4: Operator<C, D>,
    op5: Operator<D, E>,
    op6: Operator<E, F>,
    op7: Operator<F, G>,
    op8: Operator<G, H>,
    op9: Operator<H, I>,
    ...more: UntypedOperator[]
  ): TripleInbound<unknown>;
  override pipe(...operators: Operator<never, unknown>[]): unknown {
    const piped = super.pipe(...(operators as []));
    // Don't wrap a special result, such as that of `publish`, which would lose its methods.
    if (piped?.constructor !== Observable) return piped;
    return pipedFrom(
      this,
      this.derive<T>((subscriber) =>
        offering(readerOf(subscriber), this, () => piped.subscribe(subscriber), subscriber),
      ),
    );
  }

  /**
   * Creates the stream that `pipe` returns. A subclass overrides it to keep its own class.
   * @internal
   */
  protected derive<Value>(subscribe: Subscribe<Value>): TripleInbound<Value> {
    return new TripleInbound(subscribe);
  }
}
