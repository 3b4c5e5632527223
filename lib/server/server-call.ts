import { AsyncResource } from 'node:async_hooks';
import { isObservable } from 'rxjs';
import { ALWAYS_OPEN, type Gate } from '../flow/gate';
import type { StallTimer } from '../flow/wire/stall-timer';
import { TripleMetadata } from '../protocol/metadata';
import type { WireStatus } from '../protocol/status';
import type { ListEntry } from '../support/linked-list';
import { startTimer } from '../support/timers';
import { TripleCode } from '../protocol/triple-code';
import { markCutOff, messageOf, TripleError, wasReceived } from '../protocol/triple-error';
import { invalidReply } from '../schema/call-errors';
import { needsDubbo } from '../schema/java/definition/callback-params';
import type { MessageCodec, MethodSchema } from '../schema/service-schema';
import type { ExecutionSlot } from './admission/call-limits';
import { Refusal, type RefusalCause } from './admission/refusal';
import { type CallOwner, isExemptFromLimits, type ServedService } from './call-owner';
import { describeCall, describeEnd } from './call-report';
import type { Exchange, ReplyStream } from './exchange';
import type { TriplePeer } from './connection/peer';
import { ReplyRelay, singleReply } from './reply-relay';
import type { RequestStream } from './request-stream';
import { callEnded, callRefused } from './server-events';
import { toWireStatus } from './wire-status';

type SettledListener = (error?: TripleError) => void;

/**
 * The pipeline that every call goes through, whatever its wire form. An adapter creates it when the headers
 * arrive, calls `begin`, `route` and `invoke` (or `abort` on a fault), and reports `close` when the wire is done.
 */
export class ServerCall {
  /** Set by `route`. */
  service?: ServedService;
  method?: MethodSchema;
  /** Set by the adapter if the request is streamed. */
  requests?: RequestStream;
  /** In ms since the epoch, as is `deadline`. */
  readonly beganAt = Date.now();
  deadline?: number;
  timeout?: number;
  /** Set if its method has `executes`. */
  slot?: ExecutionSlot;
  /**
   * Set if the call was refused for a reason that another provider may not have. The exchange then tells the caller
   * that it may retry.
   */
  refusedBy?: RefusalCause;
  /** Created on first use, as most calls send none. */
  headersToSend?: TripleMetadata;
  trailersToSend?: TripleMetadata;
  /** True from `begin` until `invoke`. */
  isAwaitingRequest = false;
  /** Whether the outcome is decided. The wire may still be sending. */
  isSettled = false;
  private hasStarted = false;
  /** When the call began, by `performance.now()`. Set only while `callEnded` is still to be published. */
  private timedFrom = callEnded.hasSubscribers ? performance.now() : undefined;
  private listEntry?: ListEntry;
  private receivedMetadata?: TripleMetadata;
  private stream?: ReplyStream;
  private relay?: ReplyRelay;
  /** The async context in which teardown and signal listeners run. It is captured only for a call that may have any. */
  private scope?: AsyncResource;
  private timer?: NodeJS.Timeout;
  private aborter?: AbortController;
  private abortReason?: TripleError;
  private listeners?: SettledListener[];
  private outcome?: TripleError;

  constructor(
    private readonly host: CallOwner<ServerCall>,
    private readonly exchange: Exchange,
  ) {}

  get peer(): TriplePeer {
    return this.exchange.peer;
  }

  get protocol(): 'tri' | 'dubbo' {
    return this.exchange.protocol ?? 'tri';
  }

  get authority(): string | undefined {
    return this.exchange.authority;
  }

  get replyStalls(): StallTimer | undefined {
    return this.exchange.replyStalls;
  }

  get requestStalls(): StallTimer | undefined {
    return this.exchange.requestStalls;
  }

  get metadata(): TripleMetadata {
    return (this.receivedMetadata ??= this.exchange.readMetadata());
  }

  hasMetadata(key: string): boolean {
    return this.exchange.hasMetadata?.(key) ?? this.metadata.has(key);
  }

  get responseHeaders(): TripleMetadata {
    return (this.headersToSend ??= new TripleMetadata());
  }

  get responseTrailers(): TripleMetadata {
    return (this.trailersToSend ??= new TripleMetadata());
  }

  get signal(): AbortSignal {
    if (!this.aborter) {
      this.aborter = new AbortController();
      this.scope ??= new AsyncResource('TripleServerCall');
      if (this.abortReason) this.aborter.abort(this.abortReason);
    }
    return this.aborter.signal;
  }

  /** Open while the peer can take another reply. */
  get gate(): Gate {
    return this.stream ? this.openRelay().gate : ALWAYS_OPEN;
  }

  /**
   * Admits the call and starts its deadline timer.
   * @throws TripleError if the server is full or closing, or the timeout (ms) has already run out.
   */
  begin(path: string, timeout?: number): void {
    const admitted = this.host.admit(this, path);
    if (admitted instanceof Refusal) throw this.refuse(admitted);
    this.listEntry = admitted;
    this.isAwaitingRequest = true;
    if (timeout === undefined) return;
    this.timeout = timeout;
    if (timeout <= 0) throw this.refuse(tooLate(timeout));
    this.deadline = this.beganAt + timeout;
    this.timer = startTimer(() => this.refuseOrAbort(tooLate(timeout)), timeout);
  }

  /**
   * Sets the call's method, and checks the caller's credentials.
   * @throws TripleError if they are wrong, the method has no handler, or the wire form cannot stream its replies.
   */
  route(service: ServedService, method: MethodSchema): void {
    this.service = service;
    this.method = method;
    service.settings?.checkCaller(this, service, method);
    this.host.checkHandler(service, method);
    if (method.callbacks && this.protocol !== 'dubbo') throw needsDubbo(`/${service.name}/${method.name}`);
    if (!method.responseStream) return;
    this.stream = this.exchange.openStream?.();
    if (!this.stream) throw needsStreaming(service, method);
  }

  /**
   * Schedules the handler for the decoded request. A call that has no method, such as `$echo`, is answered with its
   * request.
   */
  invoke(request: unknown): void {
    if (this.isSettled) return;
    this.isAwaitingRequest = false;
    if (this.method) this.host.schedule(this, request);
    else this.reply(request);
  }

  /** Runs the handler, unless the deadline or one of the service's limits forbids it. */
  start(request: unknown): void {
    if (this.isSettled) return;
    const [service, method] = [this.service!, this.method!];
    try {
      this.checkDeadline();
      const slot = isExemptFromLimits(service) ? undefined : service.settings?.limits.admit(method);
      if (slot instanceof Refusal) return void this.refuse(slot);
      if (slot) {
        (this.slot = slot).hold();
        this.onSettled(slot.release);
      }
      this.hasStarted = true;
      this.host.run(service, method, request, this);
    } catch (error) {
      this.fail(error);
    }
  }

  /**
   * Ends the call and throws if its deadline has passed. The timer alone is not enough, because a busy event loop runs
   * it late.
   */
  checkDeadline(): void {
    if (this.deadline === undefined || Date.now() < this.deadline) return;
    // Don't throw if the call has been answered: an interceptor may answer first, and run the handler to refresh a
    // cache.
    if (!this.isSettled || this.abortReason) throw this.refuse(tooLate(this.timeout!));
  }

  /** Ends a call whose handler has not run, and returns the error that it ends in. */
  refuse({ cause, code, message }: Refusal): TripleError {
    const error = new TripleError(code, message);
    if (this.isSettled) return error;
    if (cause !== 'deadline') this.refusedBy = cause;
    callRefused.publish({ ...describeCall(this), cause, message }, this.host.logger);
    this.abort(error);
    return error;
  }

  /** Refuses the call if it is still waiting, and otherwise aborts it. */
  refuseOrAbort(refusal: Refusal): void {
    if (this.hasStarted) this.abort(new TripleError(refusal.code, refusal.message));
    else this.refuse(refusal);
  }

  /**
   * Captures the async context for teardown. Call it just before the user's method, inside the scopes that interceptors
   * open.
   */
  noteHandlerContext(): void {
    if (this.scope || this.stream || this.method?.requestStream)
      this.scope = new AsyncResource('TripleServerCall');
  }

  /** Takes what a handler returned: a value or an Observable. A single reply is the Observable's last value. */
  answer(result: unknown): void {
    if (this.isSettled) return;
    if (isObservable(result)) {
      this.scope ??= new AsyncResource('TripleServerCall');
      return this.openRelay().read(result);
    }
    if (!this.stream) return this.reply(result);
    if (result !== undefined) this.send(result);
    this.settle();
  }

  /** Sends the response headers of a streamed reply now, rather than with its first message. */
  sendHeaders(): void {
    if (!this.isSettled) this.stream?.sendHeaders();
  }

  /**
   * Call this when the handler has returned its stream of replies. A browser then gets the headers before the first
   * event.
   */
  noteStreamGiven(): void {
    if (!this.isSettled) this.stream?.awaitMessages?.();
  }

  /** Ends the call with the handler's error, after the replies it has already given. */
  fail(error: unknown): void {
    if (!this.isSettled) this.settle(this.host.toTripleError(error));
  }

  /**
   * Like `fail`, and also tells the running handler to stop. An unexpected error is logged even if the call has already
   * ended.
   */
  interrupt(error: unknown): void {
    const reason = this.host.toTripleError(error);
    if (this.isSettled) return;
    this.exchange.finish(reason);
    this.stop(reason);
  }

  /** Ends the call for a transport reason, such as a deadline. It stops the handler and drops unsent replies. */
  abort(error: unknown): void {
    const reason = this.host.toTripleError(error);
    if (!this.isSettled) {
      this.stream?.discard();
      this.interrupt(reason);
    } else if (this.stream) {
      // The handler has finished, but a stalled reader still holds its replies and status back.
      this.outcome = reason;
      this.exchange.finish(reason);
      this.stream.discard();
    }
  }

  /**
   * Call this when the response has been sent or the connection is lost. If the handler is still running, the call is
   * cancelled.
   */
  close(): void {
    clearTimeout(this.timer);
    // Report a cancellation if the handler has finished but the caller never read all its replies.
    if (this.replyStalls?.currentMs) this.outcome ??= cancelled();
    this.stream?.discard();
    if (!this.isSettled) this.stop(cancelled());
    this.listEntry?.remove();
    if (this.timedFrom === undefined) return;
    const durationMs = performance.now() - this.timedFrom;
    this.timedFrom = undefined;
    callEnded.publish(describeEnd(this, this.outcome?.code ?? TripleCode.OK, durationMs), this.host.logger);
  }

  /** Calls the listener once, when the outcome is decided. */
  onSettled(listener: SettledListener): void {
    if (this.isSettled) listener(this.outcome);
    else (this.listeners ??= []).push(listener);
  }

  encodeReply(codec: Pick<MessageCodec, 'encode'>, message: unknown): Uint8Array {
    try {
      return codec.encode(message);
    } catch (cause) {
      if (cause instanceof TripleError && cause.code === TripleCode.RESOURCE_EXHAUSTED) throw cause;
      const error = invalidReply(cause);
      this.log(error.message);
      throw error;
    }
  }

  /**
   * Returns the status to send for an error. The error's metadata joins the trailers, unless it came from a downstream
   * call.
   */
  statusOf(error: TripleError): WireStatus {
    if (!wasReceived(error) && error.metadata.size > 0) this.responseTrailers.merge(error.metadata);
    return toWireStatus(error, this.service?.schema.details, (fault) => this.log(fault));
  }

  private log(fault: string): void {
    this.host.logger.error(`/${this.service?.name}/${this.method?.name}: ${fault}`);
  }

  private openRelay(): ReplyRelay {
    const { stream } = this;
    const fail = (error: unknown): void => this.fail(error);
    return (this.relay ??= new ReplyRelay(
      stream
        ? { gate: stream.gate, next: (reply) => this.send(reply), error: fail, complete: () => this.settle() }
        : singleReply(this.method!, (reply) => this.reply(reply), fail),
    ));
  }

  private send(message: unknown): void {
    try {
      this.stream?.send(message);
    } catch (error) {
      // If the buffer is full, drop the queued replies to free it. After an invalid message, still send the earlier
      // ones.
      const reason = this.host.toTripleError(error);
      if (reason.code === TripleCode.RESOURCE_EXHAUSTED) this.abort(reason);
      else this.interrupt(reason);
    }
  }

  private reply(message: unknown): void {
    if (this.isSettled) return;
    try {
      this.exchange.reply(message);
    } catch (error) {
      return this.fail(error);
    }
    this.conclude();
  }

  private settle(error?: TripleError): void {
    if (this.isSettled) return;
    this.exchange.finish(error);
    this.conclude(error);
  }

  private stop(reason: TripleError): void {
    if (!wasReceived(reason)) markCutOff(reason);
    this.abortReason = reason;
    this.conclude(reason);
    if (this.aborter) this.runTeardown(() => this.aborter!.abort(reason));
  }

  private conclude(error?: TripleError): void {
    if (this.isSettled) return;
    this.isSettled = true;
    this.outcome = error;
    this.isAwaitingRequest = false;
    if (this.relay) this.runTeardown(() => this.relay!.close());
    for (const listener of this.listeners ?? []) this.runTeardown(() => listener(error));
  }

  /** Runs the user's teardown code and logs its errors, so that they do not reach the connection's event handlers. */
  private runTeardown(action: () => void): void {
    try {
      if (this.scope) this.scope.runInAsyncScope(action);
      else action();
    } catch (error) {
      this.log(`teardown failed: ${messageOf(error)}`);
    }
  }
}

function cancelled(): TripleError {
  return new TripleError(TripleCode.CANCELLED, 'The caller cancelled the call');
}

function tooLate(timeout: number): Refusal {
  return new Refusal('deadline', `The deadline of ${timeout} ms has passed`);
}

export function needsStreaming(service: ServedService, method: MethodSchema): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `/${service.name}/${method.name} is a streaming method, which needs Triple with gRPC framing over HTTP/2`,
  );
}
