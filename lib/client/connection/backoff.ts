const FIRST_DELAY_MS = 50;
const JITTER = 0.2;

/** Spaces out the attempts to connect to one address. */
export class Backoff {
  /** In ms since the epoch. */
  nextAttemptAt = 0;
  private failures = 0;

  constructor(private readonly maxDelay: number) {}

  get isFailing(): boolean {
    return this.failures > 0;
  }

  failed(): void {
    const delay = Math.min(this.maxDelay, FIRST_DELAY_MS * 2 ** this.failures++);
    this.nextAttemptAt = Date.now() + delay * (1 - JITTER * Math.random());
  }

  succeeded(): void {
    this.failures = this.nextAttemptAt = 0;
  }
}
