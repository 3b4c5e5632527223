import { type Observable, Subscription } from 'rxjs';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { ManualGate } from './gate';
import { GeneratorWaits, type Wait } from './sources/generator-waits';
import { hold, Queue } from './queue';
import { type Ending, stopReading, subscribeWithGate, type Upload } from './reader';
import { YieldBudget } from './yield-budget';

interface Pull<T> {
  resolve(result: IteratorResult<T>): void;
  reject(error: unknown): void;
}

const DONE: IteratorResult<never> = { done: true, value: undefined };

/** Reads an Observable with `for await`: its gate is open only while a pull is waiting. */
export class PullIterator<T> implements AsyncIterableIterator<T>, Wait {
  private readonly gate = new ManualGate(false);
  private readonly pulls = new Queue<Pull<T>>();
  private readonly buffered = new Queue<T>();
  private readonly yieldBudget = new YieldBudget(() => this.serve());
  private subscription?: Subscription;
  private ending?: Ending;

  constructor(private readonly source: Observable<T>) {}

  get isIdle(): boolean {
    return this.pulls.length > 0 || this.ending !== undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    const generator = GeneratorWaits.current();
    generator?.add(this);
    return new Promise((resolve, reject) => {
      this.pulls.push({ resolve, reject });
      this.serve();
      if (!this.subscription && !this.ending) this.subscribe(generator?.reader?.upload);
    });
  }

  async return(): Promise<IteratorResult<T>> {
    this.close('complete');
    return DONE;
  }

  abandon(): void {
    const reason = 'The generator that was reading this stream has been closed';
    if (!this.ending) this.close({ error: new TripleError(TripleCode.CANCELLED, reason) });
  }

  private subscribe(upload?: Upload): void {
    this.subscription = new Subscription();
    subscribeWithGate({ gate: this.gate, upload }, this.source, this.subscription, {
      next: (value) => this.deliver(value),
      error: (error) => this.end({ error }),
      complete: () => this.end('complete'),
    });
  }

  private deliver(value: T): void {
    if (this.pulls.length > 0 && this.buffered.length === 0) {
      this.pulls.shift().resolve({ done: false, value });
      this.gate.set(this.pulls.length > 0);
    } else {
      const error = hold(this.buffered, value, 'for await');
      if (error) this.end({ error });
    }
  }

  /**
   * Answers the waiting pulls with buffered values, and then with the end of the stream. If some still wait,
   * it opens the gate.
   */
  private serve(): void {
    const { pulls, buffered } = this;
    while (pulls.length > 0 && buffered.length > 0) {
      if (!this.yieldBudget.take()) return;
      pulls.shift().resolve({ done: false, value: buffered.shift() });
    }
    if (!this.ending) return this.gate.set(pulls.length > 0);
    while (pulls.length > 0) {
      const pull = pulls.shift();
      if (this.ending === 'complete') pull.resolve(DONE);
      else pull.reject(this.ending.error);
      this.ending = 'complete';
    }
  }

  private close(ending: Ending): void {
    while (this.buffered.length > 0) this.buffered.shift();
    this.end(ending);
  }

  private end(ending: Ending): void {
    this.ending = ending;
    try {
      stopReading(this.subscription, this.gate);
    } finally {
      this.serve();
    }
  }
}
