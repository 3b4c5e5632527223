import { AsyncLocalStorage } from 'node:async_hooks';
import type { Reader } from '../reader';

/** A `for await` loop that reads one of our streams. */
export interface Wait {
  /** Whether the loop is waiting for a message, or has ended. */
  readonly isIdle: boolean;
  /** Closes the stream, and throws into the loop. */
  abandon(): void;
}

/** How long we track a generator across the `await`s before its first `yield`. */
const TRACKING_MS = 10_000;
/**
 * The maximum number of generators tracked for one reader. Tracking costs microseconds, and `consume` may
 * start a generator for every message.
 */
const MAX_TRACKED_PER_READER = 16;

// Before Node 24 an AsyncLocalStorage slows every promise of the process, so this one is on only while it is needed.
const firstSteps = new AsyncLocalStorage<GeneratorWaits>();
const tracked = new Set<GeneratorWaits>();
const startedFor = new WeakMap<Reader['arrivals'], number>();
let hasUpstreams = false;
let running: GeneratorWaits | undefined;

/**
 * Turns tracking on. It is needed only in a process that calls methods with streamed replies, because only
 * those can block a generator.
 */
export function expectUpstreams(): void {
  hasUpstreams = true;
}

/**
 * Tracks the streams that one async generator reads with `for await`. While the generator waits for a silent
 * stream, its `return()` waits too. To close the generator, we must close that stream.
 */
export class GeneratorWaits {
  private waits?: Set<Wait>;
  private state: 'new' | 'started' | 'closed' = 'new';
  private timer?: NodeJS.Timeout;

  constructor(readonly reader?: Reader) {}

  /** Returns the tracker of the generator that is running now, if any. */
  static current(): GeneratorWaits | undefined {
    if (running || tracked.size === 0) return running;
    const waits = firstSteps.getStore();
    return waits && tracked.has(waits) ? waits : undefined;
  }

  add(wait: Wait): void {
    if (this.state !== 'closed') return void (this.waits ??= new Set()).add(wait);
    this.stopTracking();
    setImmediate(() => wait.abandon());
  }

  /** Asks the generator for its next value. */
  step<T>(generator: AsyncIterator<T>): Promise<IteratorResult<T>> {
    const outer = running;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    running = this;
    try {
      return this.state === 'new' ? this.start(generator) : generator.next();
    } finally {
      running = outer;
    }
  }

  /**
   * Call it when the generator has yielded. A loop that is still waiting then is background work and not the
   * generator's own, so we stop tracking it.
   */
  onYield(): void {
    this.stopTracking();
    if (this.waits) for (const wait of this.waits) if (wait.isIdle) this.waits.delete(wait);
  }

  /** Closes the generator's streams. Call it if the generator is closed while it is working on a value. */
  abandon(): void {
    this.state = 'closed';
    for (const wait of this.waits ?? []) wait.abandon();
  }

  stopTracking(): void {
    if (!this.timer) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    tracked.delete(this);
    if (tracked.size === 0) firstSteps.disable();
  }

  private start<T>(generator: AsyncIterator<T>): Promise<IteratorResult<T>> {
    this.state = 'started';
    if (!hasUpstreams || !this.reader) return generator.next();
    const count = (startedFor.get(this.reader.arrivals) ?? 0) + 1;
    if (count > MAX_TRACKED_PER_READER) return generator.next();
    startedFor.set(this.reader.arrivals, count);
    tracked.add(this);
    this.timer = setTimeout(() => this.stopTracking(), TRACKING_MS).unref();
    return firstSteps.run(this, () => generator.next());
  }
}
