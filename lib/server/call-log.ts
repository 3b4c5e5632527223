import { TripleCode } from '../protocol/triple-code';
import { logSummarised } from '../support/log-summary';
import type { TransportLogger } from '../support/logger';
import { oneLine } from '../support/quote';
import type { ServerExtension } from './extension';
import { callEnded, type CallEndedEvent, methodLabel } from './server-events';

/** Options that make a server log its calls. */
export interface CallLogOptions {
  /** Logs one line for every call, with its caller, protocol, method, status and duration. Default: false. */
  accessLog?: boolean;
  /** Logs a warning for a unary call that takes longer than this, in ms. 0 turns it off. Default: off. */
  slowCall?: number;
}

/** Writes the access log and the warnings of slow calls. */
export function callLog({ accessLog, slowCall }: CallLogOptions): ServerExtension | undefined {
  const slowMs = slowCall || Infinity;
  if (!accessLog && slowMs === Infinity) return undefined;
  let unsubscribe: (() => void) | undefined;
  return {
    prepare({ logger }) {
      unsubscribe = callEnded.subscribe(logger, (call) => {
        if (accessLog) logger.log(oneLine(describe(call)));
        if (call.durationMs > slowMs && !call.isStream) warnOfSlowCall(logger, call);
      });
    },
    stopped: () => unsubscribe?.(),
  };
}

function warnOfSlowCall(logger: TransportLogger, call: CallEndedEvent): void {
  const line = { level: 'warn', text: `Slow call: ${describe(call)}`, subject: methodLabel(call) } as const;
  logSummarised(logger, 'slowCall', line);
}

function describe(call: CallEndedEvent): string {
  const { peer, protocol, code, durationMs, stalledMs } = call;
  const stalled = stalledMs >= 1 ? ` (stalled for ${Math.round(stalledMs)} ms)` : '';
  return `${peer} ${protocol} ${methodLabel(call)} ${TripleCode[code]} ${durationMs.toFixed(1)} ms${stalled}`;
}
