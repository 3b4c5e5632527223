import { AsyncResource } from 'node:async_hooks';
import { Observable, type Subscriber } from 'rxjs';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { ALWAYS_OPEN, type Gate } from '../gate';
import { hold, Queue } from '../queue';
import { type Ending, endStream, readerOf } from '../reader';
import { HOLDS_SOURCE, refuseLater } from './single-use';
import { VALUES_PER_TURN } from '../yield-budget';

/** A stream that you push messages into, with a signal for when the peer can take more. It serves one call. */
export class TripleOutbound<T> extends Observable<T> {
  readonly #readyListeners = new Set<() => void>();
  /** Pushed before the call had started to read. */
  readonly #early = new Queue<T>();
  readonly #writers = new Queue<{ resolve(): void; reject(error: unknown): void }>();
  #reader?: { subscriber: Subscriber<T>; gate: Gate };
  #ending?: Ending;
  #isCancelled = false;
  #writes = 0;

  constructor() {
    super((subscriber) => this.#attach(subscriber));
    Object.assign(this, { [HOLDS_SOURCE]: true });
  }

  /** True once the stream has been ended, or the call has. Later messages are dropped. */
  get closed(): boolean {
    return this.#isCancelled || this.#ending !== undefined;
  }

  /** Whether a message pushed now would be sent rather than buffered. */
  isReady(): boolean {
    return !this.closed && this.#reader !== undefined && this.#reader.gate.isOpen;
  }

  /** Calls the listener each time the stream becomes ready, the first time too. Returns a function that removes it. */
  onReady(listener: () => void): () => void {
    this.#readyListeners.add(listener);
    if (this.isReady()) queueMicrotask(this.#announceReady);
    return () => void this.#readyListeners.delete(listener);
  }

  /** Pushes a message. While the stream is not ready it is buffered, up to `maxBufferedBytes`. */
  next(message: T): void {
    if (this.closed) return;
    if (this.#reader) return this.#reader.subscriber.next(message);
    const overflow = hold(this.#early, message, 'TripleOutbound');
    if (overflow) this.error(overflow);
  }

  /** Pushes a message and resolves when the stream is ready for another. Rejects with CANCELLED if the call has ended. */
  write(message: T): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.closed) return reject(streamClosed());
      this.next(message);
      if (this.#isCancelled) reject(streamClosed());
      else if (!this.isReady()) this.#writers.push({ resolve, reject });
      else if (++this.#writes % VALUES_PER_TURN === 0) setImmediate(resolve);
      else resolve();
    });
  }

  complete(): void {
    this.#end('complete');
  }

  error(error: unknown): void {
    this.#end({ error });
  }

  /**
   * For a call that ended before it read this stream.
   * @internal
   */
  cancel(): void {
    this.#isCancelled = true;
    this.#readyListeners.clear();
    while (this.#writers.length > 0) this.#writers.shift().reject(streamClosed());
  }

  #attach(subscriber: Subscriber<T>): void {
    if (this.#reader || this.#isCancelled) {
      const reason = 'A TripleOutbound serves one call; make a new one';
      return refuseLater(subscriber, new TripleError(TripleCode.FAILED_PRECONDITION, reason));
    }
    const gate = readerOf(subscriber, this)?.gate ?? ALWAYS_OPEN;
    const scope = new AsyncResource('TripleSource');
    subscriber.add(gate.onOpen(() => scope.runInAsyncScope(this.#announceReady)));
    subscriber.add(() => this.cancel());
    while (this.#early.length > 0) subscriber.next(this.#early.shift());
    this.#reader = { subscriber, gate };
    if (this.#ending) endStream(subscriber, this.#ending);
    // Later, so that a listener may use what the caller of `subscribe` sets up after it.
    else queueMicrotask(this.#announceReady);
  }

  readonly #announceReady = (): void => {
    if (!this.isReady()) return;
    this.#releaseWriters();
    try {
      for (const listener of this.#readyListeners) if (this.isReady()) listener();
    } catch (error) {
      this.error(error);
    }
  };

  #releaseWriters(): void {
    while (this.#writers.length > 0) this.#writers.shift().resolve();
  }

  #end(ending: Ending): void {
    if (this.closed) return;
    this.#ending = ending;
    this.#releaseWriters();
    if (this.#reader) endStream(this.#reader.subscriber, ending);
  }
}

function streamClosed(): TripleError {
  return new TripleError(TripleCode.CANCELLED, 'The stream has ended, so the message was not sent');
}
