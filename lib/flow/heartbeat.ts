import { MAX_TIMER_MS } from '../support/timers';

/** Well under the 60 s after which nginx and most load balancers drop a quiet response. */
export const HEARTBEAT_MS = 15_000;

/**
 * Sends a comment at each interval, so that proxies keep an idle event stream open. Browsers ignore comments.
 * The caller refreshes the timer after each event.
 */
export function startHeartbeat(
  send: (comment: string) => unknown,
  ms = HEARTBEAT_MS,
): NodeJS.Timeout | undefined {
  return ms > 0 && ms <= MAX_TIMER_MS ? setInterval(() => send(':\n\n'), ms).unref() : undefined;
}
