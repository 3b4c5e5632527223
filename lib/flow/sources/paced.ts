import { isObservable, noop, type Observable, of, Subscription } from 'rxjs';
import { ManualGate } from '../gate';
import { Puller } from './puller';
import { stopReading, subscribeWithGate } from '../reader';
import { rootOf } from '../rxjs-links';
import { HOLDS_SOURCE, readTwice, refuseLater } from './single-use';
import { isPullable, needsClosing, openSource, type Pullable } from './source-iterator';
import { TripleInbound } from '../triple-inbound';

export type { Pullable };

/**
 * Makes an Observable from an iterable, an async iterable, a Node `Readable` or a web `ReadableStream`.
 * Unlike RxJS's `from`, it takes the next value only when the reader is ready for it. You need it only to add
 * operators, because handlers and stubs accept such sources directly.
 *
 * A generator or a stream can be read only once, so a second subscription fails with FAILED_PRECONDITION.
 *
 * RxJS's `from(generator)` and iterables of your own cannot say that they are used up. A retried upload of
 * one fails if an earlier attempt took more from it, and it now ends after one message or none.
 *
 * When a call ends, its async generator is closed. A Triple stream that the generator reads with `for await`
 * is cancelled too, if the loop starts within 10 s and before the first `yield`, or if it asks for a message
 * directly after a `yield`. For any other loop, pass `{ parent: context }` to that call. A loop that should
 * outlive the call belongs outside the generator.
 *
 * @example
 * ```ts
 * import { paced } from 'nestjs-triple';
 * import { map } from 'rxjs';
 *
 * declare function readRows(): AsyncGenerator<{ id: number }>;
 *
 * const replies = paced(readRows()).pipe(map(({ id }) => ({ name: `Row ${id}` })));
 * ```
 */
export function paced<T>(source: Pullable<T>): Observable<T> {
  if (!isPullable(source)) throw new TypeError('paced() takes an iterable, an async iterable or a Readable');
  if (isObservable(source)) return source as Observable<T>;
  const stream = new TripleInbound<T>((subscriber) => {
    const iterator = openSource<T>(source);
    if (iterator) new Puller(iterator, subscriber).start();
    else refuseLater(subscriber, readTwice('A generator, an iterator or a stream'));
  });
  return needsClosing(source) ? Object.assign(stream, { [HOLDS_SOURCE]: true }) : stream;
}

/**
 * Turns a user's Observable or iterable into a stream of messages. Any other value becomes a stream of one
 * message.
 */
export function toMessageStream(source: unknown): Observable<unknown> {
  if (isObservable(source)) return source;
  return isPullable(source) && !ArrayBuffer.isView(source) ? paced(source) : of(source);
}

/** Closes a source that its call never read, by subscribing with a closed gate and unsubscribing at once. */
export function discard(source: unknown): void {
  const stream = toMessageStream(source);
  // Don't subscribe to any other Observable: it has nothing open yet, and subscribing would start its work.
  if (!(HOLDS_SOURCE in rootOf(stream))) return;
  const [gate, subscription] = [new ManualGate(false), new Subscription()];
  subscribeWithGate({ gate }, stream, subscription, { next: noop, error: noop, complete: noop });
  stopReading(subscription, gate);
}
