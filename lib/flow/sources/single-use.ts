import type { Subscriber } from 'rxjs';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';

/**
 * The error for a second subscription to a single-use source. Without it, a retry would send only a part of
 * the messages, and succeed.
 */
export function readTwice(what: string): TripleError {
  return new TripleError(
    TripleCode.FAILED_PRECONDITION,
    `${what} can be read only once. To retry, make a new source for each attempt, as in defer(() => stub.upload(makeSource()))`,
  );
}

/**
 * Fails a subscriber in the next turn of the event loop. A synchronous error would make `retry()` overflow
 * the stack.
 */
export function refuseLater(subscriber: Subscriber<never>, error: TripleError): void {
  setImmediate(() => subscriber.error(error));
}

/**
 * Marks an Observable whose source must be closed even if nobody subscribes. `Symbol.for` lets other
 * installed copies of this package see the mark.
 */
export const HOLDS_SOURCE = Symbol.for('nestjs-triple.holdsSource');
