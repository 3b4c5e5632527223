import { AsyncResource } from 'node:async_hooks';
import { Observable, type Subscriber } from 'rxjs';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { ALWAYS_OPEN, type Gate } from '../gate';
import { hold, Queue } from '../queue';
import { type Ending, endStream, readerOf } from '../reader';
import { HOLDS_SOURCE, refuseLater } from './single-use';
import { VALUES_PER_TURN } from '../yield-budget';

/**
 * A stream that you push messages into, and that tells you when the peer can take more. Return it from a
 * handler, or pass it to a stub as a streamed request. It can be used for one call only.
 *
 * @example
 * ```ts
 * import { TripleOutbound } from 'nestjs-triple';
 *
 * function countTo(total: number): TripleOutbound<{ count: number }> {
 *   const outbound = new TripleOutbound<{ count: number }>();
 *   let count = 0;
 *   outbound.onReady(() => {
 *     while (outbound.isReady() && count < total) outbound.next({ count: ++count });
 *     if (count === total) outbound.complete();
 *   });
 *   return outbound;
 * }
 * ```
 */
export class TripleOutbound<T> extends Observable<T> {
  readonly #readyListeners = new Set<() => void>();
  /** The messages that were pushed before a call started to read. */
  readonly #early = new Queue<T>();
  readonly #writers = new Queue<{ resolve(): void; reject(error: unknown): void }>();
  #reader?: { subscriber: Subscriber<T>; gate: Gate };
  #ending?: Ending;
  #isCancelled = false;
  #writes = 0;

  /** Creates an empty stream. It becomes ready when a call starts to read it. */
  constructor() {
    super((subscriber) => this.#attach(subscriber));
    Object.assign(this, { [HOLDS_SOURCE]: true });
  }

  /** Whether you have ended the stream, or its call has ended. After that, `next` drops its messages. */
  get closed(): boolean {
    return this.#isCancelled || this.#ending !== undefined;
  }

  /** Returns whether the peer can take a message now. If not, `next` buffers the message. */
  isReady(): boolean {
    return !this.closed && this.#reader !== undefined && this.#reader.gate.isOpen;
  }

  /**
   * Calls `listener` each time the stream becomes ready, including the first time. If the listener throws,
   * the stream fails with that error.
   *
   * @returns A function that removes the listener.
   */
  onReady(listener: () => void): () => void {
    this.#readyListeners.add(listener);
    if (this.isReady()) queueMicrotask(this.#announceReady);
    return () => void this.#readyListeners.delete(listener);
  }

  /**
   * Sends a message without waiting. While the stream is not ready, messages are buffered up to the option
   * `maxBufferedBytes` of the server or client. Before a call reads the stream, the limit is 1,000,000
   * messages.
   */
  next(message: T): void {
    if (this.closed) return;
    if (this.#reader) return this.#reader.subscriber.next(message);
    const overflow = hold(this.#early, message, 'TripleOutbound');
    if (overflow) this.error(overflow);
  }

  /**
   * Sends a message, and resolves when the stream is ready for another. Await it in a loop to go at the
   * peer's pace. It rejects with CANCELLED if the stream or its call has ended.
   */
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

  /** Ends the stream successfully, after the messages that you have already pushed. */
  complete(): void {
    this.#end('complete');
  }

  /** Ends the stream with an error, which fails its call. */
  error(error: unknown): void {
    this.#end({ error });
  }

  /**
   * Closes the stream because its call has ended, and rejects the waiting writes.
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
    // Call the listeners later, because they may need something that the subscriber's code sets up next.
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
