import { backoffDelay } from '../../support/retry';

const FIRST_DELAY_MS = 50;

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
    this.nextAttemptAt =
      Date.now() + backoffDelay({ first: FIRST_DELAY_MS, max: this.maxDelay }, ++this.failures);
  }

  succeeded(): void {
    this.failures = this.nextAttemptAt = 0;
  }
}
