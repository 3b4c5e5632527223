import type { TransportLogger } from '../../support/logger';
import { oneLine } from '../../support/quote';
import { messageOf, type TripleError } from '../triple-error';

type EndListener = (error?: TripleError) => unknown;

const listeners = new WeakMap<object, Set<EndListener>>();
/** A caller's object can be passed again, but a handler's stub ends for good. */
const endedStubs = new WeakMap<object, { error?: TripleError; logger: TransportLogger }>();

/**
 * Calls `listener` when a callback ends: with UNAVAILABLE if its connection was lost, and with nothing if it was
 * released or its client was closed. `callback` is the object that a caller passes, or the stub that a handler gets.
 * A caller's object can be passed again, and is reported each time that it ends. Returns a function that stops listening.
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
