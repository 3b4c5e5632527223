import { AsyncResource } from 'node:async_hooks';
import type { TransportLogger } from '../../support/logger';
import { oneLine } from '../../support/quote';
import { messageOf, type TripleError } from '../triple-error';

type EndListener = (error?: TripleError) => unknown;

const listeners = new WeakMap<object, Set<EndListener>>();
/**
 * Remembers how each stub ended, for listeners that are added later. A caller's own object is not kept here,
 * because it can be registered again.
 */
const endedStubs = new WeakMap<object, { error?: TripleError; logger: TransportLogger }>();

/**
 * Calls `listener` when a dubbo:// callback ends. Nothing registers a callback again after its connection is
 * lost, so use this function to do that, or to clean up.
 *
 * - If the callback was released, the listener gets no error. Later calls on the handler's stub fail with
 *   FAILED_PRECONDITION.
 * - If the connection broke, or the provider shut down or left the registry, the listener gets an UNAVAILABLE
 *   error with the reason. Later calls fail with UNAVAILABLE.
 * - After `client.close()`, the listener gets no error on the client, and UNAVAILABLE on the server.
 *
 * While a callback is registered, the client's process keeps running and keeps watching the service. The
 * server does not close that connection after `idleTimeout`. It sends a heartbeat instead, and closes the
 * connection if no answer comes within `keepaliveTimeout`.
 *
 * @param callback - The object that the caller passes, or the stub that the handler gets. A caller can pass
 * its object again, and the listener is then called each time that it ends.
 * @returns A function that removes the listener.
 *
 * @example
 * ```ts
 * import { onCallbackEnd } from 'nestjs-triple';
 *
 * declare function subscribeToPrices(listener: object): void;
 *
 * const listener = { changed: (price: string) => console.log(price) };
 * onCallbackEnd(listener, (error) => error && subscribeToPrices(listener));
 * subscribeToPrices(listener);
 * ```
 */
export function onCallbackEnd(callback: object, listener: (error?: TripleError) => unknown): () => void {
  const own = listeners.get(callback) ?? new Set();
  listeners.set(callback, own.add(listener));
  const ended = endedStubs.get(callback);
  if (ended) queueMicrotask(() => own.delete(listener) && tell(listener, ended.error, ended.logger));
  return () => void own.delete(listener);
}

export function reportEnd(callback: object, error: TripleError | undefined, logger: TransportLogger): void {
  for (const listener of [...(listeners.get(callback) ?? [])]) tell(listener, error, logger);
}

export function reportStubEnd(stub: object, error: TripleError | undefined, logger: TransportLogger): void {
  endedStubs.set(stub, { error, logger });
  reportEnd(stub, error, logger);
}

function tell(listener: EndListener, error: TripleError | undefined, logger: TransportLogger): void {
  new Promise((resolve) => resolve(listener(error))).catch((thrown) =>
    logger.error(oneLine(`A listener of onCallbackEnd threw: ${messageOf(thrown)}`)),
  );
}

// This module loads with the package. The dubbo:// client may load during a call, and would capture its context.
const NO_CALL = new AsyncResource('TripleCallback');

/**
 * Runs an action outside any call's async context. A socket has the context of the call that opened it, and the calls
 * that a callback makes must not inherit that call's deadline.
 */
export function detached<Result>(action: () => Result): Result {
  return NO_CALL.runInAsyncScope(action);
}
