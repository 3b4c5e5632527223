import { AsyncResource } from 'node:async_hooks';
import { Queue } from '../../flow/queue';
import { realTimers } from '../../support/timers';
import { afterPromises } from '../after-promises';

/** How many calls are served at once before the others are put off to the next turn. */
const SLICE = 8;
const { setImmediate } = realTimers;

interface Waiting {
  readonly scope: AsyncResource;
  readonly hasDeadline: boolean;
  serve(): void;
}

/**
 * Serves a burst of calls over several turns of the event loop, in order.
 * node:http2 writes only between turns. If one turn served the whole burst, the first reply would wait for the last,
 * and the caller would be idle meanwhile.
 */
export class BurstSlicer {
  /** `maxConcurrentCalls` bounds this queue, because a waiting call counts as running. */
  private readonly waiting = new Queue<Waiting>();
  /**
   * How many more calls may run at once. It is reset when the queue empties, and not on every turn, which would need a
   * timer. The price is that a quiet server delays one call after every `SLICE` by one turn.
   */
  private left = SLICE;
  private leftInSlice = 0;

  /** Runs `serve` now or in a later turn. It must not throw. A delayed call keeps its own async context. */
  run(serve: () => void, hasDeadline: boolean): void {
    if (this.left-- > 0) return serve();
    if (this.waiting.length === 0) setImmediate(this.serveSlice);
    this.waiting.push({ scope: new AsyncResource('TripleServerCall'), hasDeadline, serve });
  }

  private readonly serveSlice = (): void => {
    const { waiting } = this;
    // Serve at least half of the queue in each turn, so that it cannot grow without bound.
    this.leftInSlice = Math.min(waiting.length, Math.max(SLICE, Math.ceil(waiting.length / 2)));
    this.serveRestOfSlice();
  };

  private readonly serveRestOfSlice = (): void => {
    const { waiting } = this;
    while (this.leftInSlice-- > 0) {
      const { scope, serve } = waiting.shift();
      scope.runInAsyncScope(serve);
      // Let the earlier handlers run first. They use up time, and the next call's deadline is checked when it is
      // served.
      if (this.leftInSlice > 0 && waiting.peek()!.hasDeadline) return afterPromises(this.serveRestOfSlice);
    }
    if (waiting.length > 0) setImmediate(this.serveSlice);
    else this.left = SLICE;
  };
}
