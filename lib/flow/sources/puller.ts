import { AsyncResource } from 'node:async_hooks';
import { noop, type Subscriber } from 'rxjs';
import { ALWAYS_OPEN, type Gate } from '../gate';
import { GeneratorWaits } from './generator-waits';
import { type Ending, endStream, readerOf } from '../reader';
import type { SourceIterator } from './source-iterator';
import { YieldBudget } from '../yield-budget';

/**
 * After this many values in a row that did not reach the reader, we pause so that other sources can start.
 */
const MAX_UNDELIVERED_IN_A_ROW = 64;

/**
 * Sends an iterator's values to one subscriber while its gate is open. It runs in the async context of the
 * subscription.
 */
export class Puller<T> {
  private readonly scope = new AsyncResource('TripleSource');
  private readonly yieldBudget = new YieldBudget(() => this.pull());
  private readonly gate: Gate;
  private readonly arrivals?: { readonly count: number };
  private readonly waits?: GeneratorWaits;
  /** In the state `scheduled`, the next pull is already queued as a microtask or for the next turn. */
  private state: 'idle' | 'pulling' | 'awaiting' | 'scheduled' | 'exhausted' = 'idle';
  private undelivered = 0;
  /** A value that arrived after the gate had closed. */
  private pendingResult?: IteratorResult<T>;

  constructor(
    private readonly source: SourceIterator<T>,
    private readonly subscriber: Subscriber<T>,
  ) {
    const reader = readerOf(subscriber);
    this.gate = reader?.gate ?? ALWAYS_OPEN;
    if (this.gate !== ALWAYS_OPEN) this.arrivals = reader?.arrivals;
    if (source.isAsync) this.waits = new GeneratorWaits(reader);
  }

  start(): void {
    this.subscriber.add(this.gate.onOpen(this.wake));
    this.subscriber.add(() => this.scope.runInAsyncScope(this.close, this));
    this.pull();
  }

  private readonly wake = (): void => {
    if (this.state === 'idle') this.scope.runInAsyncScope(this.pull);
  };

  private readonly pull = (): void => {
    const { gate, subscriber, waits, source } = this;
    this.state = 'pulling';
    try {
      while (gate.isOpen && !subscriber.closed) {
        if (this.pendingResult) {
          const { pendingResult } = this;
          this.pendingResult = undefined;
          subscriber.next(pendingResult.value);
        } else if (!this.yieldBudget.take()) {
          this.state = 'scheduled';
          return;
        } else if (waits) {
          this.state = 'awaiting';
          Promise.resolve(waits.step(source.iterator as AsyncIterator<T>)).then(this.onPulled, this.onFailed);
          return;
        } else if (!this.emitNext()) {
          this.state = 'scheduled';
          Promise.resolve().then(this.pull);
          return;
        }
      }
      this.state = 'idle';
    } catch (error) {
      this.onFailed(error);
    }
  };

  /**
   * Emits one value. Returns false if other sources should run first. A source that is ahead of another, as
   * in `zip`, never reaches the reader, and so would never close the gate.
   */
  private emitNext(): boolean {
    const { arrivals } = this;
    const before = arrivals?.count;
    const result = this.source.iterator.next() as IteratorResult<T>;
    if (result.done) this.end('complete');
    else this.subscriber.next(result.value);
    const isDelivered = !arrivals || arrivals.count !== before;
    if (!isDelivered && ++this.undelivered < MAX_UNDELIVERED_IN_A_ROW && !this.gate.isShared) return true;
    this.undelivered = 0;
    return isDelivered;
  }

  private readonly onPulled = (result: IteratorResult<T>): void => {
    if (result?.done) return this.end('complete');
    this.waits!.onYield();
    this.pendingResult = result;
    this.pull();
  };

  private readonly onFailed = (error: unknown): void => this.end({ error });

  private end(ending: Ending): void {
    this.state = 'exhausted';
    this.waits?.stopTracking();
    endStream(this.subscriber, ending);
  }

  private close(): void {
    if (this.state === 'exhausted') return;
    if (this.state === 'awaiting') this.waits!.abandon();
    // An error from a generator's `finally` is dropped, because the subscriber has already left.
    const finish = async (): Promise<unknown> => this.source.iterator.return?.();
    // A generator that unsubscribes its own reader is still running, and cannot be closed until it yields.
    (this.state === 'pulling' && !this.waits ? Promise.resolve().then(finish) : finish()).catch(noop);
  }
}
