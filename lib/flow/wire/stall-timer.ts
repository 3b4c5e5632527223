/** Adds up how long a stream has been held back by its reader. A stream makes one when it first stalls. */
export class StallTimer {
  private pastMs = 0;
  private since?: number;

  /** Of all stalls, the present one included. */
  get totalMs(): number {
    return this.pastMs + this.currentMs;
  }

  /** Of the present stall; 0 while the stream flows. */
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
