/** Adds up how long a stream has been held back by its reader. A stream makes one when it first stalls. */
export class StallTimer {
  private pastMs = 0;
  private since?: number;

  /** The total time of all stalls, including the current one. */
  get totalMs(): number {
    return this.pastMs + this.currentMs;
  }

  /** The time of the current stall, or 0 if the stream is not stalled. */
  get currentMs(): number {
    return this.since === undefined ? 0 : performance.now() - this.since;
  }

  start(): void {
    this.since ??= performance.now();
  }

  stop(): void {
    this.pastMs = this.totalMs;
    this.since = undefined;
  }
}
