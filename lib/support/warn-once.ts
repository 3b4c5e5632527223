import type { TransportLogger } from './logger';
import { oneLine } from './quote';

const MAX_REMEMBERED = 1000;
const said = new WeakMap<TransportLogger, Set<string>>();

/** For a fault that every retry meets again. */
export function warnOnce(logger: TransportLogger, message: string): void {
  let messages = said.get(logger);
  if (messages?.has(message)) return;
  if (!messages || messages.size >= MAX_REMEMBERED) said.set(logger, (messages = new Set()));
  messages.add(message);
  logger.warn(oneLine(message));
}
