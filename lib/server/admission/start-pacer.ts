import { type EventLoopUtilization, performance } from 'node:perf_hooks';

/** Long enough to see several calls finish. */
const WINDOW_MS = 200;
/** What the gap between starts is multiplied by in a window with a long turn of the event loop, and in one without. */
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
 * A handler that first awaits and then computes is cheap to start, so a backlog of them builds up where no queue of ours
 * holds it. Once that has made the event loop lag, this starts calls only as fast as the server has been finishing them.
 */
export class StartPacer {
  /** Between two starts. 0 while calls are not paced. */
  private gapMs = 0;
  private nextStartAt = 0;
  private window = newWindow();

  /** A turn of the event loop that takes `lagMs` outside the handlers' first steps is too long. */
  constructor(private readonly lagMs: number) {}

  /** Counts a start if one is due. */
  mayStart(now: number): boolean {
    if (this.gapMs === 0) return true;
    if (now < this.nextStartAt) {
      this.window.hasHeldBack = true;
      return false;
    }
    // Starts that a long turn has missed are made up for, but no more than would cause the next.
    this.nextStartAt = Math.max(this.nextStartAt, now - this.lagMs / 2) + this.gapMs;
    return true;
  }

  readonly noteFinished = (): void => void this.window.finished++;

  noteTurn(otherWorkMs: number, now: number): void {
    const { window } = this;
    if (otherWorkMs > this.lagMs) window.hasLagged = true;
    if (now - window.startedAt < WINDOW_MS) return;
    const busyMs = performance.eventLoopUtilization(window.utilization).active;
    // If no call finished, the lag was not their doing.
    const costMs = window.finished > 0 ? busyMs / window.finished : this.gapMs / 2;
    if (window.hasLagged) this.gapMs = costMs * SLOWER;
    else if (!window.hasHeldBack) this.gapMs = 0;
    // At most twice as fast, as the calls of one window may still be waiting to compute.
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
