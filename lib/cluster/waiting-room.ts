import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { startTimer } from '../support/timers';

/** The calls that wait for a service's providers to change. */
export class WaitingRoom {
  private readonly waiters = new Set<() => void>();

  constructor(private readonly maxQueuedCalls: number) {}

  /** Runs the action at the next change, or after `limit` ms. Returns a function that stops waiting. Throws if full. */
  wait(action: () => void, limit = Infinity): () => void {
    const { waiters, maxQueuedCalls } = this;
    if (waiters.size >= Math.max(1, maxQueuedCalls)) {
      const message = `More than maxQueuedCalls (${maxQueuedCalls}) are waiting for a provider`;
      throw new TripleError(TripleCode.RESOURCE_EXHAUSTED, message);
    }
    const leave = (): boolean => {
      clearTimeout(timer);
      return waiters.delete(wake);
    };
    const wake = (): void => void (leave() && action());
    const timer = startTimer(wake, limit);
    waiters.add(wake);
    return leave;
  }

  wakeAll(): void {
    // A copy, as a call may come straight back.
    for (const wake of [...this.waiters]) wake();
  }
}
