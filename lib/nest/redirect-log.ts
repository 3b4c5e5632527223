import { Logger } from '@nestjs/common';
import type { TransportLogger } from '../support/logger';

/** For the command line, whose process is its own. Nest's logger would write among the replies on standard output. */
export function redirectLog(logger: TransportLogger): void {
  Logger.overrideLogger(logger);
}
