/** Well under the 60 s after which nginx and most load balancers drop a quiet response. */
export const HEARTBEAT_MS = 15_000;

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Keeps a quiet stream of server-sent events open with comments, which browsers ignore. Refresh the timer at each event. */
export function startHeartbeat(
  send: (comment: string) => unknown,
  ms = HEARTBEAT_MS,
): NodeJS.Timeout | undefined {
  return ms > 0 && ms <= MAX_TIMER_MS ? setInterval(() => send(':\n\n'), ms).unref() : undefined;
}
