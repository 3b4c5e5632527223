import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';

interface Abortable {
  abort(error: TripleError): void;
}

/** One listener for all the calls that share a signal. Node warns of a leak when a signal has more than ten. */
class SignalWatch {
  readonly calls = new Set<Abortable>();

  constructor(private readonly signal: AbortSignal) {}

  handleEvent(): void {
    for (const call of this.calls) call.abort(abortError(this.signal));
  }
}

const watches = new WeakMap<AbortSignal, SignalWatch>();

/** Aborts the call when the signal fires. Returns a function that stops watching. */
export function watchSignal(signal: AbortSignal, call: Abortable): () => void {
  const watch = watches.get(signal) ?? new SignalWatch(signal);
  if (watch.calls.size === 0) {
    watches.set(signal, watch);
    signal.addEventListener('abort', watch);
  }
  watch.calls.add(call);
  return () => {
    // Remove the listener with the last call. Node keeps a signal from `AbortSignal.any` alive while it has one.
    if (watch.calls.delete(call) && watch.calls.size === 0) signal.removeEventListener('abort', watch);
  };
}

export function abortError({ reason }: AbortSignal): TripleError {
  const isTimeout = reason?.name === 'TimeoutError' || reason?.code === TripleCode.DEADLINE_EXCEEDED;
  return isTimeout
    ? new TripleError(TripleCode.DEADLINE_EXCEEDED, 'The deadline has passed', { cause: reason })
    : new TripleError(TripleCode.CANCELLED, 'The call was cancelled by its signal', { cause: reason });
}
