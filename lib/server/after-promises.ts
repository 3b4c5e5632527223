/**
 * Calls back in this turn of the event loop, after all pending promise callbacks. Nest starts a handler through a chain
 * of promises, so by then the handler has begun.
 */
export function afterPromises(callback: () => void): void {
  void Promise.resolve().then(() => process.nextTick(callback));
}
