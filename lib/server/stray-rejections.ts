/** How long to listen. It is long enough for a `for await` loop to finish its message and run its `finally`. */
const WATCH_MS = 10_000;

const expected = new WeakMap<object, (error: unknown) => void>();
let timer: NodeJS.Timeout | undefined;

/**
 * For `WATCH_MS`, passes any unhandled rejection with exactly this error to `onStray`.
 * A handler may read its request stream in a promise that it never awaits. Node ends the process when that promise
 * rejects, and any caller could cause that by failing its stream.
 */
export function catchStrayRejections(error: unknown, onStray: (error: unknown) => void): void {
  if (typeof error !== 'object' || error === null) return;
  expected.set(error, onStray);
  if (timer) return void timer.refresh();
  timer = setTimeout(stopWatching, WATCH_MS).unref();
  process.prependListener('unhandledRejection', onRejection).on('newListener', stayFirst);
}

/**
 * Keeps our listener first. It counts the other listeners, and a `once` listener that ran earlier would already be
 * gone.
 */
function stayFirst(event: string | symbol, listener: unknown): void {
  if (event !== 'unhandledRejection' || listener === onRejection) return;
  // The next tick is early enough, because Node reports rejections after the tick queue is empty.
  process.nextTick(() => timer && process.off(event, onRejection).prependListener(event, onRejection));
}

function onRejection(reason: unknown): void {
  const onStray = expected.get(reason as object);
  if (onStray) return onStray(reason);
  if (process.listenerCount('unhandledRejection') > 1) return;
  // The rejection is not ours and nobody else listens. Raise it again without our listener, so that Node handles it as
  // usual.
  stopWatching();
  Promise.reject(reason);
}

function stopWatching(): void {
  clearTimeout(timer);
  timer = undefined;
  process.off('unhandledRejection', onRejection).off('newListener', stayFirst);
}
