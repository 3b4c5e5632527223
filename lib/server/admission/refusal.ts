import { TripleCode } from '../../protocol/triple-code';

/** Why a call's handler was not run: the name of a limit, the server's shutdown, or the call's own deadline. */
export type RefusalCause = 'maxConcurrentCalls' | 'executes' | 'tps' | 'shedLoad' | 'shutdown' | 'deadline';

const CODES: Partial<Record<RefusalCause, TripleCode>> = {
  // gRPC clients report REFUSED_STREAM with this code, so every wire form agrees.
  shedLoad: TripleCode.UNAVAILABLE,
  shutdown: TripleCode.UNAVAILABLE,
  deadline: TripleCode.DEADLINE_EXCEEDED,
};

/**
 * The server's decision not to run a call. Callers may safely retry such a call. This is not a `TripleError`, so that a
 * handler cannot make its own error look like a refusal.
 */
export class Refusal {
  constructor(
    readonly cause: RefusalCause,
    readonly message: string,
  ) {}

  get code(): TripleCode {
    return CODES[this.cause] ?? TripleCode.RESOURCE_EXHAUSTED;
  }
}
