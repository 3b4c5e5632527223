import { AsyncResource } from 'node:async_hooks';
import timers from 'node:timers';
import { Queue } from '../../flow/queue';
import { afterPromises } from '../after-promises';
import { Refusal } from './refusal';

/** How long handlers may run before the event loop gets to read and write again. Also the period of its probe. */
const SLICE_MS = 10;
// Taken now, so that calls are still served in a test that fakes its timers.
const { setImmediate, setInterval, clearInterval } = timers;

/** What the shedder needs of a call. */
export interface SheddableCall {
  readonly isSettled: boolean;
  /** In ms, if the caller set one. */
  readonly timeout?: number;
  /** Must not throw. */
  start(request: unknown): void;
  refuse(refusal: Refusal): void;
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
  private readonly probe = setInterval(() => this.noteTurn(), SLICE_MS).unref();
  private lastProbeAt = performance.now();
  /** The last long turn may lie on either side of the last probe, so a wait is counted from the one before. */
  private previousProbeAt = this.lastProbeAt;
  private sliceEndsAt = 0;
  private isServing = false;

  constructor(private readonly maxWaitMs: number) {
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
    this.previousProbeAt = this.lastProbeAt;
    this.lastProbeAt = performance.now();
  }

  private readonly beginSlice = (): void => {
    this.sliceEndsAt = performance.now() + SLICE_MS;
    this.serveNext();
  };

  private readonly serveNext = (): void => {
    const { waiting } = this;
    const now = performance.now();
    // The last one is spared, as refusing it would leave the server idle.
    while (waiting.length > 1 && this.dropIfLate(waiting.peek()!, now)) waiting.shift();
    if (waiting.length === 0) return void (this.isServing = false);
    if (now >= this.sliceEndsAt) return void setImmediate(this.beginSlice);
    const { call, request, scope } = waiting.shift();
    scope.runInAsyncScope(call.start, call, request);
    afterPromises(this.serveNext);
  };

  private dropIfLate({ call, since }: Waiting, now: number): boolean {
    // Half of its time is left for the handler, or for another provider.
    if (now - since > Math.min(this.maxWaitMs, (call.timeout ?? Infinity) / 2)) call.refuse(this.overloaded);
    return call.isSettled;
  }
}
