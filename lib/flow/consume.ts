import { isObservable, Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import { wasCutOff } from '../protocol/triple-error';
import { isThenable } from '../support/thenable';
import { ManualGate } from './gate';
import { paced } from './sources/paced';
import { hold, Queue } from './queue';
import {
  before,
  type Ending,
  endStream,
  type Reader,
  readerOf,
  subscribeFor,
  subscribeWithGate,
} from './reader';
import { pipedFrom } from './rxjs-links';
import { YieldBudget } from './yield-budget';

/** Options of `consume`. */
export interface ConsumeOptions {
  /**
   * The maximum number of messages that are processed at once. At the limit, the sender is paused. Above 1,
   * results come in the order in which they finish. Default: 1.
   */
  concurrency?: number;
}

/** The type of the values that `consume` emits for a result of its `work` function. */
type Consumed<Result> =
  Result extends Observable<infer Value>
    ? Value
    : Result extends AsyncIterable<infer Value>
      ? Value
      : Awaited<Result>;

/**
 * An RxJS operator that runs `work` for each message and emits the results. It pauses the sender while it is
 * busy, whereas RxJS's `concatMap` and `mergeMap` queue messages without a limit.
 *
 * If the source fails, the error comes after the work on the earlier messages. Only a cancellation, a
 * deadline or a lost connection passes at once. If the source cannot pause, up to 1,000,000 messages are
 * queued, and the stream then fails with RESOURCE_EXHAUSTED.
 *
 * @param work - Returns a value, a promise, an Observable or an async iterable. The last two can be paused
 * too.
 *
 * @example
 * ```ts
 * import { consume, type TripleInbound } from 'nestjs-triple';
 *
 * declare function save(row: object): Promise<{ id: string }>;
 *
 * const saveAll = (rows: TripleInbound<object>) => rows.pipe(consume(save, { concurrency: 4 }));
 * ```
 */
export function consume<T, Result>(
  work: (message: T, index: number) => Result,
  { concurrency = 1 }: ConsumeOptions = {},
): OperatorFunction<T, Consumed<Result>> {
  // Pass a peer's error on only after the work on earlier messages. A call that was cut off must fail at
  // once.
  return consumeUntil(wasCutOff, work, concurrency);
}

/**
 * Implements `consume`. An error for which `isUrgent` is true passes at once. Any other waits for the queued
 * work.
 */
export function consumeUntil<T, Result>(
  isUrgent: (error: unknown) => boolean,
  work: (message: T, index: number) => Result,
  concurrency: number,
): OperatorFunction<T, Consumed<Result>> {
  if (!(concurrency >= 1)) throw new RangeError(`concurrency must be 1 or more; got ${String(concurrency)}`);
  return (source) =>
    pipedFrom(
      source,
      new Observable<Consumed<Result>>((subscriber) =>
        new Consumption(source, subscriber, work, concurrency).start(isUrgent),
      ),
    );
}

class Consumption<T> {
  private readonly downstream?: Reader;
  private readonly upstream = new ManualGate(true);
  private readonly waiting = new Queue<T>();
  private readonly yieldBudget = new YieldBudget(() => this.advance());
  private active = 0;
  private index = 0;
  private latest?: T;
  private ending?: Ending;
  private isAdvancing = false;

  constructor(
    private readonly source: Observable<T>,
    private readonly subscriber: Subscriber<unknown>,
    private readonly work: (message: T, index: number) => unknown,
    private readonly concurrency: number,
  ) {
    this.downstream = readerOf(subscriber, source);
  }

  start(isUrgent: (error: unknown) => boolean): void {
    subscribeWithGate(before(this.downstream, this.upstream), this.source, this.subscriber, {
      next: (value) => {
        const overflow = hold(this.waiting, value, 'consume()');
        if (overflow) this.fail(overflow);
        else this.advance();
      },
      error: (error) => (isUrgent(error) ? this.fail(error) : this.end({ error })),
      complete: () => this.end('complete'),
    });
    this.subscriber.add(() => this.upstream.release());
  }

  private end(ending: Ending): void {
    this.ending = ending;
    if (this.downstream && this.waiting.length > 0)
      this.subscriber.add(this.downstream.gate.onOpen(() => this.advance()));
    this.advance();
  }

  private advance(): void {
    if (this.isAdvancing) return;
    this.isAdvancing = true;
    try {
      while (this.waiting.length > 0 && this.mayBegin()) this.begin(this.waiting.shift());
    } catch (error) {
      this.fail(error);
    }
    this.isAdvancing = false;
    const isDrained = this.waiting.length === 0;
    if (this.ending && isDrained && this.active === 0) return endStream(this.subscriber, this.ending);
    // Keep reading while the latest message is an Observable, such as a window or a group. The work on it can
    // finish only if the source continues.
    this.upstream.set(isDrained && (this.active < this.concurrency || isObservable(this.latest)));
  }

  private mayBegin(): boolean {
    if (this.active >= this.concurrency || this.subscriber.closed) return false;
    if (!this.ending) return this.waiting.length === 1 || this.yieldBudget.take();
    // After the source has ended, wait for the reader before each message. Before that we don't wait, so that
    // a source which cannot pause is limited by the call's `overflow` option.
    return this.downstream?.gate.isOpen !== false && this.yieldBudget.take();
  }

  private begin(message: T): void {
    const { work, subscriber } = this;
    const result = work(message, this.index++);
    if (typeof result !== 'object' || result === null) return subscriber.next(result);
    const isStream = isObservable(result) || Symbol.asyncIterator in result;
    if (!isStream && !isThenable(result)) return subscriber.next(result);
    this.active++;
    this.latest = message;
    if (!isStream) return void Promise.resolve(result).then(this.onResult, this.fail);
    const results = isObservable(result) ? result : paced(result as AsyncIterable<unknown>);
    subscribeFor(this.downstream, results, subscriber, {
      next: (value) => subscriber.next(value),
      error: this.fail,
      complete: this.onWorkDone,
    });
  }

  private readonly onResult = (value: unknown): void => {
    this.subscriber.next(value);
    this.onWorkDone();
  };

  private readonly onWorkDone = (): void => {
    this.active--;
    this.advance();
  };

  private readonly fail = (error: unknown): void => endStream(this.subscriber, { error });
}
