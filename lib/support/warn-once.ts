import type { TransportLogger } from './logger';
import { oneLine } from './quote';

const MAX_REMEMBERED = 1000;

/**
 * Logs one warning for each key, and nothing more once it has seen `limit` keys.
 * Use one with a limit where a peer can choose the keys, so that it cannot flood the log.
 */
export class OnceWarner {
  private readonly seen = new Set<unknown>();

  constructor(private readonly limit = Infinity) {}

  get isFull(): boolean {
    return this.seen.size >= this.limit;
  }

  /** `describe` runs only if the warning is logged. */
  warn(logger: TransportLogger, key: unknown, describe: () => string): void {
    if (this.isFull || this.seen.has(key)) return;
    this.seen.add(key);
    logger.warn(oneLine(describe()));
  }
}

const warners = new WeakMap<TransportLogger, OnceWarner>();

/**
 * Logs a warning unless this logger has had one with the same key. Use it for a fault that every retry meets again.
 * It forgets all keys after `MAX_REMEMBERED`, so a new fault is always logged.
 */
export function warnOnce(logger: TransportLogger, message: string, key: unknown = message): void {
  let warner = warners.get(logger);
  if (!warner || warner.isFull) warners.set(logger, (warner = new OnceWarner(MAX_REMEMBERED)));
  warner.warn(logger, key, () => message);
}
