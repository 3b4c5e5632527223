import type { Http2Session, Http2Stream } from 'node:http2';
import type { Readable } from 'node:stream';
import { ping } from '../../protocol/keepalive';

/** How long to wait for the answer to the PING. A reset follows its END_STREAM at once, so it has arrived by then. */
const ANSWER_WAIT_MS = 1000;

/** For each connection with a PING under way, the callbacks that wait for the next PING. */
const waiting = new WeakMap<Http2Session, (() => void)[]>();

/**
 * Calls back after one PING round trip, when it is certain that a request stream really ended and was not cancelled.
 * Clients built on node:http2, such as grpc-js, cancel an upload with END_STREAM and then a reset. A connection has one
 * PING under way at a time, which all its calls share.
 */
export function confirmEnd(body: Readable, onConfirmed: () => void): void {
  const { session } = body as Partial<Http2Stream>;
  if (!session) return onConfirmed();
  const next = waiting.get(session);
  if (next) next.push(onConfirmed);
  else pingFor(session, [onConfirmed]);
}

function pingFor(session: Http2Session, callbacks: readonly (() => void)[]): void {
  // A stream that ends after this PING was sent must wait for the next one.
  const next: (() => void)[] = [];
  waiting.set(session, next);
  const finish = (): void => {
    if (waiting.get(session) !== next) return;
    clearTimeout(timer);
    if (next.length > 0) pingFor(session, next);
    else waiting.delete(session);
    for (const callback of callbacks) callback();
  };
  const timer = setTimeout(finish, ANSWER_WAIT_MS);
  // Wait one more turn, because a reset that arrived with the answer may not have reached its stream yet.
  ping(session, () => setImmediate(finish));
}
