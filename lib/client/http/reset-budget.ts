/** nghttp2, and so every Node server, closes a connection that resets more streams than this. */
const BURST = 1000;
const REFILL_PER_SECOND = 33;
/** We stay this far below the server's limit, because it refills its count only once a second. */
const MARGIN = 100;

/** Mirrors the server's allowance of stream resets on one connection. */
export class ResetBudget {
  private tokens = BURST - MARGIN;
  private refilledAt = Date.now();

  /**
   * True when new calls should use another connection. The remaining resets are kept for the streams that are open
   * here.
   */
  get isLow(): boolean {
    return this.tokens < BURST / 2;
  }

  trySpend(): boolean {
    const now = Date.now();
    this.tokens = Math.min(
      BURST - MARGIN,
      this.tokens + (Math.max(0, now - this.refilledAt) / 1000) * REFILL_PER_SECOND,
    );
    this.refilledAt = now;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }
}
