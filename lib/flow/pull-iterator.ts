import { type Observable, Subscription } from 'rxjs';
import { type Ending, subscribeWithGate, Valve } from './gate';
import { hold, Queue } from './queue';

interface Pull<T> {
  resolve(result: IteratorResult<T>): void;
  reject(error: unknown): void;
}

const DONE: IteratorResult<never> = { done: true, value: undefined };

/** Reads an Observable with `for await`: its gate is open only while a pull is waiting. */
export class PullIterator<T> implements AsyncIterableIterator<T> {
  private readonly gate = new Valve(false);
  private readonly pulls = new Queue<Pull<T>>();
  private readonly surplus = new Queue<T>();
  private subscription?: Subscription;
  private ending?: Ending;

  constructor(private readonly source: Observable<T>) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    if (this.surplus.length > 0) return Promise.resolve({ done: false, value: this.surplus.shift() });
    return new Promise((resolve, reject) => {
      this.pulls.push({ resolve, reject });
      if (this.ending) return this.end(this.ending);
      this.gate.set(true);
      if (!this.subscription) this.subscribe();
    });
  }

  async return(): Promise<IteratorResult<T>> {
    while (this.surplus.length > 0) this.surplus.shift();
    this.end('complete');
    return DONE;
  }

  private subscribe(): void {
    this.subscription = new Subscription();
    subscribeWithGate(this.gate, this.source, this.subscription, {
      next: (value) => this.deliver(value),
      error: (error) => this.end({ error }),
      complete: () => this.end('complete'),
    });
  }

  private deliver(value: T): void {
    if (this.pulls.length > 0) {
      this.pulls.shift().resolve({ done: false, value });
      this.gate.set(this.pulls.length > 0);
    } else {
      const error = hold(this.surplus, value, 'for await');
      if (error) this.end({ error });
    }
  }

  private end(ending: Ending): void {
    this.ending = ending;
    this.subscription?.unsubscribe();
    this.gate.release();
    while (this.pulls.length > 0) {
      const pull = this.pulls.shift();
      if (this.ending === 'complete') pull.resolve(DONE);
      else pull.reject(this.ending.error);
      this.ending = 'complete';
    }
  }
}
