/** How many values may be handed on before the event loop gets a turn. */
export const VALUES_PER_TURN = 8192;

/**
 * Makes a loop yield to the event loop after `VALUES_PER_TURN` values. A long backlog or an endless source
 * would block it otherwise.
 */
export class YieldBudget {
  private isResumeScheduled = false;
  private left = VALUES_PER_TURN;

  constructor(private readonly resume: () => void) {}

  /**
   * Returns whether one more value may be sent now. If not, `resume` is called in the next turn of the event
   * loop.
   */
  take(): boolean {
    if (this.left-- > 0) return true;
    if (!this.isResumeScheduled) setImmediate(() => this.startTurn());
    this.isResumeScheduled = true;
    return false;
  }

  private startTurn(): void {
    this.left = VALUES_PER_TURN;
    this.isResumeScheduled = false;
    this.resume();
  }
}
