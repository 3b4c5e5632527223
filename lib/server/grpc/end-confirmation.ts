import type { Http2Session, Http2Stream } from 'node:http2';
import type { Readable } from 'node:stream';
import { ping } from '../../protocol/keepalive';

/** A reset follows its END_STREAM at once, so by now it would have come, answer or none. */
const ANSWER_WAIT_MS = 1000;

/** For each connection with a PING under way, those who wait for the next. */
const waiting = new WeakMap<Http2Session, (() => void)[]>();

/**
 * Clients built on node:http2, grpc-js among them, cancel an upload with END_STREAM and then a reset. This calls back
 * after a round trip, by when such a reset has arrived. A connection has one PING under way, shared by all its calls.
 */
export function confirmEnd(body: Readable, onConfirmed: () => void): void {
  const { session } = body as Partial<Http2Stream>;
  if (!session) return onConfirmed();
  const next = waiting.get(session);
  if (next) next.push(onConfirmed);
  else askFor(session, [onConfirmed]);
}

function askFor(session: Http2Session, callbacks: readonly (() => void)[]): void {
  // This PING says nothing about an END_STREAM that arrives after it has left.
  const next: (() => void)[] = [];
  waiting.set(session, next);
  const finish = (): void => {
    if (waiting.get(session) !== next) return;
    clearTimeout(timer);
    if (next.length > 0) askFor(session, next);
    else waiting.delete(session);
    for (const callback of callbacks) callback();
  };
  const timer = setTimeout(finish, ANSWER_WAIT_MS);
  // A turn later, as a reset that came with the answer may still be on its way to its stream.
  ping(session, () => setImmediate(finish));
}
