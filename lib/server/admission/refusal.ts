import { TripleCode } from '../../protocol/triple-code';

/** Why a call's handler was not run: the name of a limit, the server's shutdown, or the call's own deadline. */
export type RefusalCause = 'maxConcurrentCalls' | 'executes' | 'tps' | 'shedLoad' | 'shutdown' | 'deadline';

const CODES: Partial<Record<RefusalCause, TripleCode>> = {
  // gRPC clients report REFUSED_STREAM with this code, so every wire form agrees.
  shedLoad: TripleCode.UNAVAILABLE,
  shutdown: TripleCode.UNAVAILABLE,
  deadline: TripleCode.DEADLINE_EXCEEDED,
};

/** The decision not to run a call. Only the server makes one, so no handler can pass its own error off as one. */
export class Refusal {
  constructor(
    readonly cause: RefusalCause,
    readonly message: string,
  ) {}

  get code(): TripleCode {
    return CODES[this.cause] ?? TripleCode.RESOURCE_EXHAUSTED;
  }
}
