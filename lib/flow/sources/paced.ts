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
 * Like RxJS's `from`, but takes a value only while the subscriber is ready for one.
 * A generator or a stream can be read only once, so a second subscription to one fails.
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

/** What a user gave as a stream. Anything else is a stream of that one message. */
export function toMessageStream(source: unknown): Observable<unknown> {
  if (isObservable(source)) return source;
  return isPullable(source) && !ArrayBuffer.isView(source) ? paced(source) : of(source);
}

/** Frees a source that its call never read, as a reader that leaves before the first value would. */
export function discard(source: unknown): void {
  const stream = toMessageStream(source);
  // Any other Observable holds nothing yet, and subscribing would set it off.
  if (!(HOLDS_SOURCE in rootOf(stream))) return;
  const [gate, subscription] = [new ManualGate(false), new Subscription()];
  subscribeWithGate({ gate }, stream, subscription, { next: noop, error: noop, complete: noop });
  stopReading(subscription, gate);
}
