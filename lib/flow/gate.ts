/**
 * Says whether a reader is ready for another message. A source checks the gate before it sends. Unlike a
 * count of requested messages, a gate stays correct behind `map` and `filter`.
 *
 * Other installed copies of this package use our gates, so never remove or change a member.
 */
export interface Gate {
  readonly isOpen: boolean;
  /** Whether more than one source uses this gate. */
  readonly isShared: boolean;
  /**
   * Calls `wake` when the gate has opened and it is this source's turn. Returns a function that removes it.
   */
  onOpen(wake: () => void): () => void;
  /** Calls the watcher whenever the gate may have opened or closed. Returns a function that removes it. */
  onChange(watcher: () => void): () => void;
}

const ignore = () => (): void => undefined;

export const ALWAYS_OPEN: Gate = { isOpen: true, isShared: false, onOpen: ignore, onChange: ignore };

/**
 * The sources that wait for a gate. The one that closes the gate moves to the back, so that all get a turn.
 */
class WaitQueue {
  private readonly waiters = new Set<{ wake(): void }>();

  get length(): number {
    return this.waiters.size;
  }

  join(wake: () => void): () => void {
    const waiter = { wake };
    this.waiters.add(waiter);
    return () => void this.waiters.delete(waiter);
  }

  wakeWhileOpen(gate: Gate): void {
    const { waiters } = this;
    for (const waiter of waiters) {
      waiter.wake();
      if (gate.isOpen) continue;
      if (waiters.size > 1 && waiters.delete(waiter)) waiters.add(waiter);
      return;
    }
  }
}

/** A gate that its owner opens and closes. */
export class ManualGate implements Gate {
  private readonly waitQueue = new WaitQueue();
  private watchers?: Set<{ watcher(): void }>;
  private isReleased = false;

  constructor(public isOpen: boolean) {}

  get isShared(): boolean {
    return this.waitQueue.length > 1;
  }

  set(isOpen: boolean): void {
    if (isOpen !== this.isOpen && !this.isReleased) this.change(isOpen);
  }

  /**
   * Opens the gate permanently. A shared source may still use it after its reader has left, and must not
   * hang.
   */
  release(): void {
    this.isReleased = true;
    if (!this.isOpen) this.change(true);
  }

  onOpen(wake: () => void): () => void {
    return this.waitQueue.join(wake);
  }

  onChange(watcher: () => void): () => void {
    const entry = { watcher };
    const watchers = (this.watchers ??= new Set()).add(entry);
    return () => void watchers.delete(entry);
  }

  private change(isOpen: boolean): void {
    this.isOpen = isOpen;
    if (this.watchers) for (const { watcher } of this.watchers) watcher();
    if (isOpen) this.waitQueue.wakeWhileOpen(this);
  }
}

class CombinedGate implements Gate {
  // It needs its own queue for fairness: one parent may wake a source that then closes the other parent.
  private readonly waitQueue = new WaitQueue();
  private leaveParents?: () => void;

  constructor(
    private readonly first: Gate,
    private readonly second: Gate,
  ) {}

  get isOpen(): boolean {
    return this.first.isOpen && this.second.isOpen;
  }

  get isShared(): boolean {
    return this.waitQueue.length > 1 || this.first.isShared || this.second.isShared;
  }

  onOpen(wake: () => void): () => void {
    const leave = this.waitQueue.join(wake);
    this.leaveParents ??= runAll(this.first.onOpen(this.wake), this.second.onOpen(this.wake));
    return () => {
      leave();
      if (this.waitQueue.length > 0) return;
      this.leaveParents?.();
      this.leaveParents = undefined;
    };
  }

  onChange(watcher: () => void): () => void {
    return runAll(this.first.onChange(watcher), this.second.onChange(watcher));
  }

  private readonly wake = (): void => {
    if (this.isOpen) this.waitQueue.wakeWhileOpen(this);
  };
}

function runAll(...actions: (() => void)[]): () => void {
  return () => actions.forEach((action) => action());
}

/** Returns a gate that is open while both gates are. */
export function both(first: Gate, second: Gate): Gate {
  if (first === ALWAYS_OPEN) return second;
  return second === ALWAYS_OPEN ? first : new CombinedGate(first, second);
}
