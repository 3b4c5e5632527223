import { AsyncResource } from 'node:async_hooks';
import timers from 'node:timers';
import { Queue } from '../../flow/queue';
import { afterPromises } from '../after-promises';

const SLICE = 8;
// Taken now, so that calls are still served in a test that fakes its timers.
const { setImmediate } = timers;

interface Waiting {
  readonly scope: AsyncResource;
  readonly hasDeadline: boolean;
  serve(): void;
}

/**
 * node:http2 writes only between turns of the event loop. If a burst of calls were served in one turn, the first reply
 * would wait for the last, and the caller would sit idle meanwhile. So a burst is served over several turns, in order.
 */
export class BurstSlicer {
  /** Each is a running call, so the server's limit on those bounds this. */
  private readonly waiting = new Queue<Waiting>();
  /** Counting turns would take a timer for each. This way a quiet server puts off one call in a slice, by one turn. */
  private left = SLICE;
  private leftInSlice = 0;

  /** `serve` must not throw. It runs in an async context of its own, as it would have in its stream's. */
  run(serve: () => void, hasDeadline: boolean): void {
    if (this.left-- > 0) return serve();
    if (this.waiting.length === 0) setImmediate(this.serveSlice);
    this.waiting.push({ scope: new AsyncResource('TripleServerCall'), hasDeadline, serve });
  }

  private readonly serveSlice = (): void => {
    const { waiting } = this;
    // At least half, so that no rate of arrivals can outrun the turns.
    this.leftInSlice = Math.min(waiting.length, Math.max(SLICE, Math.ceil(waiting.length / 2)));
    this.serveRestOfSlice();
  };

  private readonly serveRestOfSlice = (): void => {
    const { waiting } = this;
    while (this.leftInSlice-- > 0) {
      const { scope, serve } = waiting.shift();
      scope.runInAsyncScope(serve);
      // The next call's deadline is checked as it is served, so the handlers before it must have run by then.
      if (this.leftInSlice > 0 && waiting.peek()!.hasDeadline) return afterPromises(this.serveRestOfSlice);
    }
    if (waiting.length > 0) setImmediate(this.serveSlice);
    else this.left = SLICE;
  };
}
