import { type MonoTypeOperatorFunction, Observable } from 'rxjs';
import {
  ALWAYS_OPEN,
  both,
  currentGate,
  type Ending,
  endWithGate,
  subscribeWithGate,
  Valve,
  withGate,
} from './gate';
import { hold, Queue } from './queue';

/** A count of messages that the reader has asked for. Use it with `withDemand`. */
export class Demand {
  #outstanding = 0;
  /** @internal */
  readonly gate = new Valve(false);

  constructor(initial = 0) {
    this.request(initial);
  }

  /** How many messages have been requested and not yet delivered. */
  get outstanding(): number {
    return this.#outstanding;
  }

  /** Asks for `count` more messages. `Infinity` lifts the limit. */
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

/** Delivers exactly as many messages as `demand` has requested, and holds the sender back in between. */
export function withDemand<T>(demand: Demand): MonoTypeOperatorFunction<T> {
  return (source) =>
    new Observable<T>((subscriber) => {
      const downstream = currentGate();
      const upstream = new Valve(demand.gate.isOpen);
      const surplus = new Queue<T>();
      let ending: Ending | undefined;
      let isDelivering = false;

      const deliver = (): void => {
        if (isDelivering) return;
        isDelivering = true;
        while (surplus.length > 0 && demand.gate.isOpen && !subscriber.closed) {
          demand.spend();
          withGate(ALWAYS_OPEN, () => subscriber.next(surplus.shift()));
        }
        isDelivering = false;
        if (ending && surplus.length === 0) endWithGate(downstream, subscriber, ending);
        else upstream.set(demand.gate.isOpen);
      };
      const end = (how: Ending): void => {
        ending = how;
        deliver();
      };

      subscriber.add(demand.gate.onOpen(deliver));
      subscribeWithGate(both(upstream, downstream), source, subscriber, {
        next(value) {
          const overflow = hold(surplus, value, 'withDemand()');
          if (overflow) subscriber.error(overflow);
          else deliver();
        },
        error: (error) => end({ error }),
        complete: () => end('complete'),
      });
      return () => upstream.release();
    });
}
