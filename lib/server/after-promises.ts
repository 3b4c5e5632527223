/** Calls back within this turn, once every promise chain has run as far as it can. Nest reaches a handler through one. */
export function afterPromises(callback: () => void): void {
  void Promise.resolve().then(() => process.nextTick(callback));
}
