import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';

/** The calls that wait for a service's providers to change. */
export class WaitingCalls {
  private readonly waiters = new Set<() => void>();

  constructor(private readonly maxQueuedCalls: number) {}

  get size(): number {
    return this.waiters.size;
  }

  /** Runs the action at the next change. Returns a function that stops waiting. Throws if full. */
  wait(action: () => void): () => void {
    const { waiters, maxQueuedCalls } = this;
    if (waiters.size >= Math.max(1, maxQueuedCalls)) {
      const message = `More than maxQueuedCalls (${maxQueuedCalls}) are waiting for a provider`;
      throw new TripleError(TripleCode.RESOURCE_EXHAUSTED, message);
    }
    waiters.add(action);
    return () => void waiters.delete(action);
  }

  wakeAll(): void {
    // Iterate over a copy, because a woken call may wait again at once.
    for (const action of [...this.waiters]) if (this.waiters.delete(action)) action();
  }
}
