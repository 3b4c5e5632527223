import { AsyncResource } from 'node:async_hooks';
import { type MonoTypeOperatorFunction, Observable, type Subscriber } from 'rxjs';
import { wasCutOff } from '../protocol/triple-error';
import { ManualGate } from './gate';
import { hold, Queue } from './queue';
import { before, type Ending, endStream, readerOf, subscribeWithGate } from './reader';
import { pipedFrom } from './rxjs-links';
import { YieldBudget } from './yield-budget';

/**
 * A count of the messages that a reader has asked for, like `request(n)` in Dubbo Java. Pass it to the
 * operator `withDemand`, and call `request` whenever you are ready for more messages.
 *
 * @example
 * ```ts
 * import { Demand, type TripleInbound, withDemand } from 'nestjs-triple';
 *
 * declare const prices: TripleInbound<number>;
 *
 * const demand = new Demand(5);
 * prices.pipe(withDemand(demand)).subscribe(console.log); // Gets five messages, and then pauses.
 * demand.request(10); // Gets ten more.
 * ```
 */
export class Demand {
  #outstanding = 0;
  /** @internal */
  readonly gate = new ManualGate(false);

  /** Creates a demand for `initial` messages. Default: 0, so nothing arrives until you call `request`. */
  constructor(initial = 0) {
    this.request(initial);
  }

  /** The number of messages that have been requested and not yet delivered. */
  get outstanding(): number {
    return this.#outstanding;
  }

  /**
   * Asks for `count` more messages. `Infinity` removes the limit.
   *
   * @throws RangeError if `count` is negative or not a whole number.
   */
  request(count: number): void {
    if (count !== Infinity && !(Number.isInteger(count) && count >= 0)) {
      throw new RangeError(`Demand must be a whole number, 0 or more, or Infinity; got ${String(count)}`);
    }
    this.#outstanding += count;
    this.gate.set(this.#outstanding > 0);
  }

  /** @internal */
  spend(): void {
    this.gate.set(--this.#outstanding > 0);
  }
}

/**
 * An RxJS operator that delivers exactly as many messages as `demand` has requested, and pauses the sender in
 * between. If the source cannot pause, up to 1,000,000 messages are queued, and the stream then fails with
 * RESOURCE_EXHAUSTED.
 *
 * @example
 * ```ts
 * import { Demand, type TripleInbound, withDemand } from 'nestjs-triple';
 *
 * declare const prices: TripleInbound<number>;
 * declare function save(price: number): Promise<void>;
 *
 * const demand = new Demand(1);
 * prices.pipe(withDemand(demand)).subscribe((price) => save(price).then(() => demand.request(1)));
 * ```
 */
export function withDemand<T>(demand: Demand): MonoTypeOperatorFunction<T> {
  return (source) =>
    pipedFrom(source, new Observable<T>((subscriber) => deliverOnDemand(source, subscriber, demand)));
}

function deliverOnDemand<T>(source: Observable<T>, subscriber: Subscriber<T>, demand: Demand): void {
  const scope = new AsyncResource('TripleDemand');
  const upstream = new ManualGate(demand.gate.isOpen);
  const buffered = new Queue<T>();
  let ending: Ending | undefined;
  let isDelivering = false;

  const deliver = (): void => {
    if (isDelivering) return;
    isDelivering = true;
    while (buffered.length > 0 && demand.gate.isOpen && !subscriber.closed) {
      if (buffered.length > 1 && !yieldBudget.take()) break;
      demand.spend();
      subscriber.next(buffered.shift());
    }
    isDelivering = false;
    if (ending && buffered.length === 0) endStream(subscriber, ending);
    else upstream.set(demand.gate.isOpen && buffered.length === 0);
  };
  const yieldBudget = new YieldBudget(deliver);
  const end = (how: Ending): void => {
    ending = how;
    deliver();
  };

  subscriber.add(demand.gate.onOpen(() => scope.runInAsyncScope(deliver)));
  subscribeWithGate(before(readerOf(subscriber, source), upstream), source, subscriber, {
    next(value) {
      const overflow = hold(buffered, value, 'withDemand()');
      if (overflow) subscriber.error(overflow);
      else deliver();
    },
    error: (error) => (wasCutOff(error) ? endStream(subscriber, { error }) : end({ error })),
    complete: () => end('complete'),
  });
  subscriber.add(() => upstream.release());
}
