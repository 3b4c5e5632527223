/** nghttp2, and so every Node server, closes a connection that resets more streams than this. */
const BURST = 1000;
const REFILL_PER_SECOND = 33;
/** The server refills once a second, so we stay this far clear of its count. */
const MARGIN = 100;

/** Mirrors the server's allowance of stream resets on one connection. */
export class ResetBudget {
  private tokens = BURST - MARGIN;
  private refilledAt = Date.now();

  /** Time to send new calls elsewhere: the rest is for the streams that are already open here. */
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
