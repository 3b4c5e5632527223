import { AsyncResource } from 'node:async_hooks';
import { Queue } from '../../flow/queue';
import { realTimers } from '../../support/timers';
import { afterPromises } from '../after-promises';
import { Refusal } from './refusal';
import { StartPacer } from './start-pacer';

/** How long handlers may run before the event loop reads and writes again. The lag probe runs at the same interval. */
const SLICE_MS = 10;
const { setImmediate, setInterval, clearInterval, setTimeout } = realTimers;

/** What the shedder needs of a call. */
export interface SheddableCall {
  readonly isSettled: boolean;
  /** In ms, if the caller set one. */
  readonly timeout?: number;
  /** Must not throw. */
  start(request: unknown): void;
  refuse(refusal: Refusal): void;
  onSettled(listener: () => void): void;
}

interface Waiting {
  readonly call: SheddableCall;
  readonly request: unknown;
  readonly scope: AsyncResource;
  /** The earliest time at which the request may have reached the socket. */
  readonly since: number;
}

/**
 * Implements `shedLoad`: queues calls, starts them in short slices, and refuses those that have waited too long.
 * Without the queue, a busy server's calls would wait in the socket's buffer, where they cannot be timed or refused.
 */
export class LoadShedder {
  /** `maxConcurrentCalls` bounds this queue, because a waiting call counts as running. */
  private readonly waiting = new Queue<Waiting>();
  private readonly overloaded: Refusal;
  private readonly pacer: StartPacer;
  private readonly probe = setInterval(() => this.noteTurn(), SLICE_MS).unref();
  private lastProbeAt = performance.now();
  /**
   * Waiting time is counted from the probe before the last, because a long turn may have come before or after the last.
   */
  private previousProbeAt = this.lastProbeAt;
  private hasProbedThisTurn = false;
  private sliceBeganAt = 0;
  /** The time spent starting handlers since the last probe. */
  private slicedMs = 0;
  private isServing = false;

  constructor(private readonly maxWaitMs: number) {
    this.pacer = new StartPacer(maxWaitMs / 2);
    this.overloaded = new Refusal('shedLoad', `The server is overloaded (shedLoad: ${maxWaitMs} ms)`);
  }

  add(call: SheddableCall, request: unknown): void {
    // Add two probe intervals: on an idle loop the previous probe is that old, although no call has waited.
    const since = Math.min(performance.now(), this.previousProbeAt + 2 * SLICE_MS);
    this.waiting.push({ call, request, since, scope: new AsyncResource('TripleServerCall') });
    if (this.isServing) return;
    this.isServing = true;
    setImmediate(this.beginSlice);
  }

  close(): void {
    clearInterval(this.probe);
  }

  private noteTurn(): void {
    // Count one probe for each turn. Node runs timers for as long as any are due, and reads no socket meanwhile.
    if (this.hasProbedThisTurn) return;
    this.hasProbedThisTurn = true;
    setImmediate(() => (this.hasProbedThisTurn = false));
    const now = performance.now();
    this.pacer.noteTurn(now - this.lastProbeAt - SLICE_MS - this.slicedMs, now);
    [this.previousProbeAt, this.lastProbeAt, this.slicedMs] = [this.lastProbeAt, now, 0];
  }

  private readonly beginSlice = (): void => {
    this.sliceBeganAt = performance.now();
    this.serveNext();
  };

  private readonly serveNext = (): void => {
    const { waiting } = this;
    const now = performance.now();
    // Never refuse the last waiting call, because the server would then be idle.
    while (waiting.length > 1 && this.dropIfLate(waiting.peek()!, now)) waiting.shift();
    const spentMs = now - this.sliceBeganAt;
    if (waiting.length === 0) this.isServing = false;
    else if (spentMs >= SLICE_MS) setImmediate(this.beginSlice);
    else if (!this.pacer.mayStart(now)) setTimeout(() => setImmediate(this.beginSlice), 1);
    else return this.start(waiting.shift());
    this.slicedMs += spentMs;
  };

  private start({ call, request, scope }: Waiting): void {
    call.onSettled(this.pacer.noteFinished);
    scope.runInAsyncScope(call.start, call, request);
    afterPromises(this.serveNext);
  }

  private dropIfLate({ call, since }: Waiting, now: number): boolean {
    // A call waits for at most half of its timeout. The rest is left for the handler, or for a retry elsewhere.
    if (now - since > Math.min(this.maxWaitMs, (call.timeout ?? Infinity) / 2)) call.refuse(this.overloaded);
    return call.isSettled;
  }
}
