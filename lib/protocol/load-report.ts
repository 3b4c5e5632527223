/** With this key, an `adaptive` consumer asks for a provider's load, and the provider answers. */
export const LOAD_KEY = 'lb_adaptive';
export const LOAD_QUESTION = 'mem,load';

/** `load` is the load average of one minute, as a percentage of the processors. */
export function writeLoadReport(load: number): string {
  // Use fixed notation, because Java reads a number with an exponent as 0.
  return `curTime:${Date.now()},load:${load.toFixed(3)}`;
}

/**
 * Returns the load in a report, or undefined if it has none. Java on Windows reports a negative load, which
 * counts as none.
 */
export function readLoadReport(report: string | undefined): number | undefined {
  const load = /(?:^|,)\s*load:(\d{1,9}(?:\.\d+)?)\s*(?:,|$)/.exec(report ?? '')?.[1];
  return load === undefined ? undefined : Number(load);
}
