import { Readable } from 'node:stream';
import { isObservable, Observable, of, type Subscriber } from 'rxjs';
import { ALWAYS_OPEN, currentGate, type Ending, endWithGate, type Gate, withGate } from './gate';

export type Pullable<T> = Iterable<T> | AsyncIterable<T>;

/** An endless source whose values are all filtered out, or never held back, must not starve the event loop. */
const PULLS_PER_TURN = 8192;

/** Like RxJS's `from`, but takes a value only while the subscriber is ready for one. */
export function paced<T>(source: Pullable<T>): Observable<T> {
  if (!isPullable(source)) throw new TypeError('paced() takes an iterable, an async iterable or a Readable');
  if (isObservable(source)) return source as Observable<T>;
  return new Observable<T>((subscriber) => new Puller(source, subscriber, currentGate()).start());
}

function isPullable(value: unknown): value is Pullable<unknown> {
  return (
    typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value)
  );
}

/** What a user gave as a stream. Anything else is a stream of that one message. */
export function toMessageStream(source: unknown): Observable<unknown> {
  if (isObservable(source)) return source;
  return isPullable(source) && !ArrayBuffer.isView(source) ? paced(source) : of(source);
}

/** Frees a source that will not be read on. A Readable's iterator would wait for its next chunk first. */
export function discard(source: unknown): void {
  if (source instanceof Readable) source.destroy();
}

class Puller<T> {
  private readonly iterator: Iterator<T> | AsyncIterator<T>;
  private readonly isAsync: boolean;
  private isBusy = false;
  private isExhausted = false;
  private pulls = 0;
  /** A value that arrived after the gate had closed. */
  private early?: IteratorResult<T>;

  constructor(
    private readonly source: Pullable<T>,
    private readonly subscriber: Subscriber<T>,
    private readonly gate: Gate,
  ) {
    this.isAsync = Symbol.asyncIterator in source;
    this.iterator =
      Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  start(): void {
    this.subscriber.add(this.gate.onOpen(this.wake));
    this.subscriber.add(() => this.close());
    // An error that comes while nothing is being pulled waits in the Readable for the next pull.
    if (this.source instanceof Readable) this.source.on('error', () => undefined);
    this.wake();
  }

  private readonly wake = (): void => {
    if (!this.isBusy) withGate(ALWAYS_OPEN, this.pull);
  };

  private readonly pull = (): void => {
    this.isBusy = true;
    try {
      while (this.gate.isOpen && !this.subscriber.closed) {
        if (this.early) {
          const { early } = this;
          this.early = undefined;
          this.emit(early);
        } else if (++this.pulls > PULLS_PER_TURN) {
          this.pulls = 0;
          setImmediate(this.pull);
          return;
        } else if (this.isAsync) {
          Promise.resolve(this.iterator.next()).then(this.onPulled, this.onFailed);
          return;
        } else {
          this.emit(this.iterator.next() as IteratorResult<T>);
        }
      }
    } catch (error) {
      this.onFailed(error);
    }
    this.isBusy = false;
  };

  private readonly onPulled = (result: IteratorResult<T>): void => {
    if (result?.done) return this.end('complete');
    this.early = result;
    this.pull();
  };

  private readonly onFailed = (error: unknown): void => this.end({ error });

  private emit(result: IteratorResult<T>): void {
    if (result.done) this.end('complete');
    else this.subscriber.next(result.value);
  }

  private end(ending: Ending): void {
    this.isExhausted = true;
    endWithGate(this.gate, this.subscriber, ending);
  }

  private close(): void {
    if (this.isExhausted) return;
    discard(this.source);
    // The subscriber has left, so an error from a generator's `finally` has nobody to go to.
    const finish = async (): Promise<unknown> => this.iterator.return?.();
    // A generator that unsubscribes its own reader is still running, and cannot be closed until it yields.
    (this.isBusy && !this.isAsync ? Promise.resolve().then(finish) : finish()).catch(() => undefined);
  }
}
