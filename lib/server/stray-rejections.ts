/** Long enough for a loop to finish its message and run its `finally`. */
const WATCH_MS = 10_000;

const expected = new WeakMap<object, (error: unknown) => void>();
let timer: NodeJS.Timeout | undefined;

/**
 * A handler may read its request in a promise that it never awaits, and Node ends the process when that promise
 * rejects. As any caller can fail a request stream, this takes the rejections with that very error, for a while.
 */
export function catchStrayRejections(error: unknown, onStray: (error: unknown) => void): void {
  if (typeof error !== 'object' || error === null) return;
  expected.set(error, onStray);
  if (timer) return void timer.refresh();
  timer = setTimeout(stopWatching, WATCH_MS).unref();
  process.prependListener('unhandledRejection', onRejection).on('newListener', stayFirst);
}

/** A `once` listener is gone after it has run. So ours must run before all others, to know whether there are any. */
function stayFirst(event: string | symbol, listener: unknown): void {
  if (event !== 'unhandledRejection' || listener === onRejection) return;
  // Node reports rejections only after the ticks.
  process.nextTick(() => timer && process.off(event, onRejection).prependListener(event, onRejection));
}

function onRejection(reason: unknown): void {
  const onStray = expected.get(reason as object);
  if (onStray) return onStray(reason);
  if (process.listenerCount('unhandledRejection') > 1) return;
  // Not ours: Node must see it again, with no listener, to do what it would have done.
  stopWatching();
  Promise.reject(reason);
}

function stopWatching(): void {
  clearTimeout(timer);
  timer = undefined;
  process.off('unhandledRejection', onRejection).off('newListener', stayFirst);
}
