import timers from 'node:timers';

/** Node fires a timer with a longer delay at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Node's timers as they were when the package loaded, so that calls are still served in a test that fakes its timers.
 * The server cannot capture them itself, because it loads later.
 */
export const realTimers: Pick<
  typeof timers,
  'setImmediate' | 'setInterval' | 'clearInterval' | 'setTimeout'
> = {
  setImmediate: timers.setImmediate,
  setInterval: timers.setInterval,
  clearInterval: timers.clearInterval,
  setTimeout: timers.setTimeout,
};

/** `setTimeout`, except that a delay beyond its 24-day range never fires instead of firing at once. */
export function startTimer(callback: () => void, ms: number): NodeJS.Timeout | undefined {
  return ms > MAX_TIMER_MS ? undefined : setTimeout(callback, Math.max(1, Math.ceil(ms)));
}

/** Waits for a promise, but no longer than `ms`. */
export async function within(ms: number, promise: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([promise, new Promise<void>((resolve) => (timer = startTimer(resolve, ms)))]);
  clearTimeout(timer);
}
