import type { TransportLogger } from '../support/logger';
import { type ListEntry, LinkedList } from '../support/linked-list';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import type { MethodSchema } from '../schema/service-schema';
import { LoadShedder } from './admission/load-shedder';
import { Refusal } from './admission/refusal';
import { type CallOwner, isExemptFromLimits } from './call-owner';
import { BurstSlicer } from './grpc/burst-slicer';
import { type Handler, handlerOf, type MountedService, MethodRouter } from './method-router';
import type { ServerCall } from './server-call';
import type { ServerSettings } from './server-options';

/** How many health checks may run beyond `maxConcurrentCalls`. */
const RESERVED_CALLS = 1000;
const SHUTTING_DOWN = new Refusal('shutdown', 'The server is shutting down');

/** What the calls of one server share: its routes, its limits and the list of those that are running. */
export class CallHost implements CallOwner<ServerCall> {
  readonly router = new MethodRouter();
  /** Unset with `shedLoad`, because the load shedder's queue does the same job. */
  readonly bursts?: BurstSlicer;
  /** Runs a handler. Extensions wrap it. */
  dispatch = (handler: Handler, request: unknown, call: ServerCall): void => handler(request, call);
  readonly calls = new LinkedList<ServerCall>();
  private readonly shedder?: LoadShedder;
  private isRefusing = false;

  constructor(
    readonly settings: ServerSettings,
    readonly logger: TransportLogger,
    readonly toTripleError: (error: unknown) => TripleError,
  ) {
    if (settings.shedAfter === undefined) this.bursts = new BurstSlicer();
    else this.shedder = new LoadShedder(settings.shedAfter);
  }

  admit(call: ServerCall, path: string): ListEntry | Refusal {
    const { calls, isRefusing } = this;
    const { maxConcurrentCalls } = this.settings.limits;
    if (calls.size < maxConcurrentCalls && !isRefusing) return calls.add(call);
    const [target, otherVariant] = this.router.targetsAt(path);
    const isExempt = target !== undefined && isExemptFromLimits(target.service);
    if (isExempt && calls.size < maxConcurrentCalls + RESERVED_CALLS && !isRefusing) return calls.add(call);
    // A refused call is never routed, so set its service and method here for the log.
    if (target) call.service = otherVariant ? withoutVariant(target.service) : target.service;
    call.method = target?.method;
    return isRefusing
      ? SHUTTING_DOWN
      : new Refusal('maxConcurrentCalls', `The server is at maxConcurrentCalls (${maxConcurrentCalls})`);
  }

  schedule(call: ServerCall, request: unknown): void {
    if (this.shedder && !isExemptFromLimits(call.service!)) this.shedder.add(call, request);
    else call.start(request);
  }

  checkHandler(service: MountedService, method: MethodSchema): void {
    handlerOf(service, method);
  }

  run(service: MountedService, method: MethodSchema, request: unknown, call: ServerCall): void {
    this.dispatch(handlerOf(service, method), request, call);
  }

  /**
   * Ends the calls whose request has not arrived within `requestTimeout`. One sweep costs less than a timer for each
   * call.
   */
  expireSlowRequests(): void {
    const { requestTimeout } = this.settings.limits;
    const limit = Date.now() - requestTimeout;
    for (const call of this.calls.list()) {
      if (!call.isAwaitingRequest || call.beganAt > limit) continue;
      const message = `The request did not arrive within requestTimeout (${requestTimeout} ms)`;
      call.abort(new TripleError(TripleCode.DEADLINE_EXCEEDED, message));
    }
  }

  /** Resolves when the calls that are running now have their outcomes. */
  async callsSettled(): Promise<void> {
    await Promise.all(this.calls.list().map((call) => new Promise((resolve) => call.onSettled(resolve))));
  }

  /** Ends every call with UNAVAILABLE, and refuses new ones. */
  abortAll(): void {
    this.isRefusing = true;
    this.shedder?.close();
    for (const call of this.calls.list()) call.refuseOrAbort(SHUTTING_DOWN);
  }
}

function withoutVariant(service: MountedService): MountedService {
  return { ...service, group: undefined, version: undefined };
}
