/** How many values may be handed on before the event loop gets a turn. */
export const VALUES_PER_TURN = 8192;

/** Keeps a backlog, or an endless source that is never held back, from starving the event loop. */
export class YieldBudget {
  private isResting = false;
  private left = VALUES_PER_TURN;

  constructor(private readonly resume: () => void) {}

  /** Whether one more value may go now. If not, `resume` is called after a turn. */
  take(): boolean {
    if (this.left-- > 0) return true;
    if (!this.isResting) setImmediate(() => this.startTurn());
    this.isResting = true;
    return false;
  }

  private startTurn(): void {
    this.left = VALUES_PER_TURN;
    this.isResting = false;
    this.resume();
  }
}
