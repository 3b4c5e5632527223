import { EventEmitter } from 'node:events';
import type { Http2Stream } from 'node:http2';

/**
 * Removes a closed stream's listeners, so that its call and messages are freed by a cheap minor garbage
 * collection. Node keeps the stream itself until the next full collection, and the listeners would keep the
 * whole call with it.
 */
export function forgetListeners(stream: Http2Stream): void {
  // The stream's own `removeAllListeners` would schedule a check that a closed stream does not need.
  const { removeAllListeners } = EventEmitter.prototype;
  // While anything listens for removals, the other listeners are removed and announced one by one.
  removeAllListeners.call(stream, 'removeListener');
  removeAllListeners.call(stream);
}
