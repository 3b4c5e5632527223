import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';

/** How many values an operator holds for a source that ignores demand. */
const MAX_HELD_VALUES = 1_000_000;

/** A first-in, first-out queue whose `shift` stays constant-time at any length. */
export class Queue<T> {
  private items: (T | undefined)[] = [];
  private head = 0;
  private tail = 0;

  get length(): number {
    return this.tail - this.head;
  }

  push(item: T): void {
    this.items[this.tail++] = item;
  }

  peek(): T | undefined {
    return this.items[this.head];
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let index = this.head; index < this.tail; index++) yield this.items[index] as T;
  }

  /** The queue must not be empty. */
  shift(): T {
    const item = this.items[this.head] as T;
    this.items[this.head++] = undefined;
    if (this.head > 64 && this.head * 2 > this.tail) {
      this.items = this.items.slice(this.head, this.tail);
      this.tail -= this.head;
      this.head = 0;
    } else if (this.head === this.tail) {
      // Start again at index 0, so that a queue which holds one item at a time never allocates.
      this.head = this.tail = 0;
    }
    return item;
  }
}

/**
 * Queues a value until `holder`, such as an operator, is ready for it. Returns an error if the queue is full.
 */
export function hold<T>(queue: Queue<T>, value: T, holder: string): TripleError | undefined {
  if (queue.length < MAX_HELD_VALUES) return void queue.push(value);
  return new TripleError(
    TripleCode.RESOURCE_EXHAUSTED,
    `${holder} is holding ${MAX_HELD_VALUES} values from a source that cannot pause; build the source with paced()`,
  );
}
