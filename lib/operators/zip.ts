import * as rxjs from 'rxjs';
import { ManualGate } from '../flow/gate';
import { hold, Queue } from '../flow/queue';
import { before, endStream, readerOf, subscribeWithGate } from '../flow/reader';
import { rootOf } from '../flow/rxjs-links';
import { from } from './from';

/** How many values a source may be ahead of the slowest before it is held back. */
const MAX_LEAD = 16;

type Input = rxjs.ObservableInput<unknown>;

/**
 * Works like RxJS's `zip`, but pauses a source that is 16 values ahead of the slowest one. RxJS's function
 * would queue those values without a limit. Two branches of the same stream are paused only together.
 *
 * @example
 * ```ts
 * import type { TripleInbound } from 'nestjs-triple';
 * import { zip } from 'nestjs-triple/operators';
 *
 * declare const names: TripleInbound<string>;
 * declare const prices: TripleInbound<number>;
 *
 * zip(names, prices).subscribe(([name, price]) => console.log(name, price));
 * ```
 */
export const zip = ((...args: unknown[]) => {
  const select =
    typeof args.at(-1) === 'function' ? (args.pop() as (...values: unknown[]) => unknown) : undefined;
  const inputs = (args.length === 1 && Array.isArray(args[0]) ? args[0] : args) as Input[];
  if (inputs.length === 0) return rxjs.EMPTY;
  const tuples = new rxjs.Observable<unknown[]>((subscriber) => zipInto(inputs, subscriber));
  return select ? tuples.pipe(rxjs.map((values) => select(...values))) : tuples;
}) as typeof rxjs.zip;

/**
 * Works like RxJS's `zipWith`, but pauses a source that is 16 values ahead of the slowest one.
 *
 * @example
 * ```ts
 * import type { TripleInbound } from 'nestjs-triple';
 * import { zipWith } from 'nestjs-triple/operators';
 *
 * declare const names: TripleInbound<string>;
 * declare const prices: TripleInbound<number>;
 *
 * names.pipe(zipWith(prices)).subscribe(([name, price]) => console.log(name, price));
 * ```
 */
export const zipWith = ((...others: Input[]) =>
  (source: rxjs.Observable<unknown>) =>
    zip([source, ...others])) as typeof rxjs.zipWith;

function zipInto(inputs: readonly Input[], subscriber: rxjs.Subscriber<unknown[]>): void {
  const reader = readerOf(subscriber);
  const sources = inputs.map((input) => {
    const source = from(input);
    return {
      source,
      root: rootOf(source),
      waiting: new Queue(),
      gate: new ManualGate(true),
      isComplete: false,
    };
  });
  const completeOrUpdateGates = (): void => {
    if (sources.some(({ isComplete, waiting }) => isComplete && waiting.length === 0))
      return endStream(subscriber, 'complete');
    // Pause the branches of one stream only together. Pausing one of them would stop the other too.
    for (const { gate, root } of sources)
      gate.set(sources.some((other) => other.root === root && other.waiting.length < MAX_LEAD));
  };

  for (const each of sources) {
    subscribeWithGate(before(reader, each.gate), each.source, subscriber, {
      next(value) {
        const overflow = hold(each.waiting, value, 'zip()');
        if (overflow) return subscriber.error(overflow);
        if (sources.every(({ waiting }) => waiting.length > 0))
          subscriber.next(sources.map(({ waiting }) => waiting.shift()));
        completeOrUpdateGates();
      },
      error: (error) => endStream(subscriber, { error }),
      complete() {
        each.isComplete = true;
        completeOrUpdateGates();
      },
    });
  }
  subscriber.add(() => sources.forEach(({ gate }) => gate.release()));
}
