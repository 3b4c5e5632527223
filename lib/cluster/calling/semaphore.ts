export interface Slot {
  /** False while it waits in the queue. */
  readonly isGranted: boolean;
  /** Gives up the slot, or the place in the queue. */
  release(): void;
}

interface Waiter {
  isGranted: boolean;
  /** Each waiter has its own limit, because a rule may change it. */
  readonly limit: number;
  readonly onGranted: () => void;
}

/** Lets a limited number of calls run at once, and the others in their order of arrival. */
export class Semaphore {
  private taken = 0;
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly onIdle: () => void) {}

  get waiting(): number {
    return this.waiters.size;
  }

  hasRoom(limit: number): boolean {
    return this.taken < limit && this.waiters.size === 0;
  }

  /** `onGranted` runs only for a slot that is not granted at once. */
  acquire(limit: number, onGranted: () => void): Slot {
    const slot = { isGranted: this.hasRoom(limit), limit, onGranted, release: () => this.release(slot) };
    if (slot.isGranted) this.taken++;
    else this.waiters.add(slot);
    return slot;
  }

  private release(slot: Waiter): void {
    if (!this.waiters.delete(slot)) this.taken--;
    // Grant in the next tick. A queue of calls that each fail at once would otherwise overflow the stack.
    if (this.waiters.size > 0) process.nextTick(() => this.grant());
    else if (this.taken === 0) this.onIdle();
  }

  private grant(): void {
    for (const waiter of this.waiters) {
      if (this.taken >= waiter.limit) return;
      this.waiters.delete(waiter);
      this.taken++;
      waiter.isGranted = true;
      waiter.onGranted();
    }
  }
}
