import { EventEmitter } from 'node:events';
import type { Http2Stream } from 'node:http2';

/**
 * Node's own references keep a closed stream until the next full collection, and through its listeners the whole
 * call with its messages. Without them, those are freed young, at a fraction of the cost.
 */
export function forgetListeners(stream: Http2Stream): void {
  // Not the stream's own method, which schedules a check that a closed stream has no use for.
  EventEmitter.prototype.removeAllListeners.call(stream);
}
