import { Logger } from '@nestjs/common';
import type { TransportLogger } from '../support/logger';

/**
 * Replaces Nest's logger for the whole process. The command line needs this, because Nest would log to
 * standard output, among the replies.
 */
export function redirectLog(logger: TransportLogger): void {
  Logger.overrideLogger(logger);
}
