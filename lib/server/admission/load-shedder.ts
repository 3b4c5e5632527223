import { AsyncResource } from 'node:async_hooks';
import timers from 'node:timers';
import { Queue } from '../../flow/queue';
import { afterPromises } from '../after-promises';
import { Refusal } from './refusal';
import { StartPacer } from './start-pacer';

/** How long handlers may run before the event loop gets to read and write again. Also the period of its probe. */
const SLICE_MS = 10;
// Taken now, so that calls are still served in a test that fakes its timers.
const { setImmediate, setInterval, clearInterval, setTimeout } = timers;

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
  /** The earliest moment at which it may have reached the socket. */
  readonly since: number;
}

/**
 * On a busy event loop, calls wait in the socket's buffer, where nothing can time them or turn them away. So this keeps
 * the turns short and the socket read: calls wait here, and one that has waited too long is refused.
 */
export class LoadShedder {
  /** Each is a running call, so the server's limit on those bounds this. */
  private readonly waiting = new Queue<Waiting>();
  private readonly overloaded: Refusal;
  private readonly pacer: StartPacer;
  private readonly probe = setInterval(() => this.noteTurn(), SLICE_MS).unref();
  private lastProbeAt = performance.now();
  /** The last long turn may lie on either side of the last probe, so a wait is counted from the one before. */
  private previousProbeAt = this.lastProbeAt;
  private hasProbedThisTurn = false;
  private sliceBeganAt = 0;
  /** Spent in slices since the last probe. */
  private slicedMs = 0;
  private isServing = false;

  constructor(private readonly maxWaitMs: number) {
    this.pacer = new StartPacer(maxWaitMs / 2);
    this.overloaded = new Refusal('shedLoad', `The server is overloaded (shedLoad: ${maxWaitMs} ms)`);
  }

  add(call: SheddableCall, request: unknown): void {
    // An idle loop has kept nothing waiting, yet its probes are up to two periods old.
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
    // Node keeps running timers for as long as any are due, and reads no socket meanwhile.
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
    // The last one is spared, as refusing it would leave the server idle.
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
    // Half of its time is left for the handler, or for another provider.
    if (now - since > Math.min(this.maxWaitMs, (call.timeout ?? Infinity) / 2)) call.refuse(this.overloaded);
    return call.isSettled;
  }
}
