import { startTimer } from '../support/timers';

/** Owns the deadline of one call. All its timers, such as attempt limits and retry pauses, are started here. */
export class CallClock {
  /** In ms since the epoch. Unset if the call has no limit. */
  deadline?: number;
  /** Set if the call itself has a `timeout`, which outranks those of its stub, its providers and their rules. */
  hasOwnTimeout = false;
  private timeout = Infinity;
  private startedAt = 0;
  private notAfter = Infinity;
  private timer?: NodeJS.Timeout;

  constructor(private readonly owner: { onDeadline(allowedMs: number): void }) {}

  /** Starts the deadline: `timeout` ms from now, but no later than `notAfter`. Returns false if no time is left. */
  start(timeout: number, notAfter: number): boolean {
    if (timeout === Infinity && notAfter === Infinity) return true;
    this.startedAt = Date.now();
    this.notAfter = notAfter;
    return this.allow(timeout) > 0;
  }

  /**
   * Extends the timeout, when a rule or a method's parameter outranks the stub's. It still counts from the start of the
   * call.
   */
  lengthen(timeout: number): void {
    if (timeout > this.timeout) this.allow(timeout);
  }

  /** The time until the deadline, in ms. */
  get left(): number {
    return this.deadline === undefined ? Infinity : this.deadline - Date.now();
  }

  /** Runs the action after `ms`, unless the deadline comes first. */
  after(ms: number, action: () => void): NodeJS.Timeout | undefined {
    return ms < this.left ? startTimer(action, ms) : undefined;
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private allow(timeout: number): number {
    const allowed = Math.min(timeout, this.notAfter - this.startedAt);
    this.timeout = timeout;
    this.deadline = this.startedAt + allowed;
    this.stop();
    this.timer = startTimer(() => this.owner.onDeadline(allowed), this.left);
    return allowed;
  }
}
