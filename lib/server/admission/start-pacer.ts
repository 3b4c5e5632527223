import { type EventLoopUtilization, performance } from 'node:perf_hooks';

/** The length of one measurement. It is long enough for several calls to finish. */
const WINDOW_MS = 200;
/**
 * Factors for the gap between starts: after a window in which the event loop lagged, and after one in which it did not.
 */
const SLOWER = 1.25;
const FASTER = 0.95;

interface Window {
  readonly startedAt: number;
  readonly utilization: EventLoopUtilization;
  finished: number;
  hasLagged: boolean;
  hasHeldBack: boolean;
}

/**
 * Once the event loop lags, this starts calls only as fast as the server has been finishing them.
 * It is for handlers that await first and compute later. They are cheap to start, so their backlog would build up
 * outside the load shedder's queue.
 */
export class StartPacer {
  /** The minimum time between two starts. It is 0 while calls are not paced. */
  private gapMs = 0;
  private nextStartAt = 0;
  private window = newWindow();

  /** The loop counts as lagging if one turn spends more than `lagMs` on work other than starting handlers. */
  constructor(private readonly lagMs: number) {}

  /** Returns whether a call may start now. If so, it counts the start. */
  mayStart(now: number): boolean {
    if (this.gapMs === 0) return true;
    if (now < this.nextStartAt) {
      this.window.hasHeldBack = true;
      return false;
    }
    // Catch up on starts that a long turn has missed, but not on so many that they cause another long turn.
    this.nextStartAt = Math.max(this.nextStartAt, now - this.lagMs / 2) + this.gapMs;
    return true;
  }

  readonly noteFinished = (): void => void this.window.finished++;

  noteTurn(otherWorkMs: number, now: number): void {
    const { window } = this;
    if (otherWorkMs > this.lagMs) window.hasLagged = true;
    if (now - window.startedAt < WINDOW_MS) return;
    const busyMs = performance.eventLoopUtilization(window.utilization).active;
    // If no call finished, something else caused the lag, so the gap shrinks.
    const costMs = window.finished > 0 ? busyMs / window.finished : this.gapMs / 2;
    if (window.hasLagged) this.gapMs = costMs * SLOWER;
    else if (!window.hasHeldBack) this.gapMs = 0;
    // Halve the gap at most, because calls that started in this window may not have done their work yet.
    else this.gapMs = Math.max(this.gapMs / 2, Math.min(this.gapMs, costMs)) * FASTER;
    this.nextStartAt = Math.min(this.nextStartAt, now + this.gapMs);
    this.window = newWindow();
  }
}

function newWindow(): Window {
  return {
    startedAt: performance.now(),
    utilization: performance.eventLoopUtilization(),
    finished: 0,
    hasLagged: false,
    hasHeldBack: false,
  };
}
