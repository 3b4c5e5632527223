import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';

interface Abortable {
  abort(error: unknown): void;
}

// One listener a signal, however many calls share it: Node warns of a leak from the eleventh.
const watchers = new WeakMap<AbortSignal, Set<Abortable>>();

/** Aborts the call when the signal fires. Returns a function that stops watching. */
export function watchSignal(signal: AbortSignal, call: Abortable): () => void {
  let calls = watchers.get(signal);
  if (!calls) {
    const watching = (calls = new Set<Abortable>());
    watchers.set(signal, watching);
    signal.addEventListener('abort', () => watching.forEach((each) => each.abort(abortError(signal))), {
      once: true,
    });
  }
  calls.add(call);
  return () => void calls.delete(call);
}

export function abortError({ reason }: AbortSignal): TripleError {
  const isTimeout = reason?.name === 'TimeoutError' || reason?.code === TripleCode.DEADLINE_EXCEEDED;
  return isTimeout
    ? new TripleError(TripleCode.DEADLINE_EXCEEDED, 'The deadline has passed', { cause: reason })
    : new TripleError(TripleCode.CANCELLED, 'The call was cancelled by its signal', { cause: reason });
}
