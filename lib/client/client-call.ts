import { AsyncResource } from 'node:async_hooks';
import { Observable, type Subscriber } from 'rxjs';
import { ALWAYS_OPEN } from '../flow/gate';
import { bindGate, endStream, gateOf } from '../flow/reader';
import { formatAddress } from '../protocol/address';
import { TripleMetadata } from '../protocol/metadata';
import { TripleCode } from '../protocol/triple-code';
import { asTripleError, markCutOff, markProvider, TripleError } from '../protocol/triple-error';
import { LinkedList } from '../support/linked-list';
import { abortError, watchSignal } from './abort-watch';
import { CallClock } from './call-clock';
import { CallListener, type MetadataObservers } from './call-listener';
import { collectMetadata } from './call-metadata';
import type { CallOptions, CallParent, TripleCall } from './call-options';
import { reportIfEscaped } from './client-events';
import type { ClientSettings } from './client-options';
import { intercept } from './interceptor-chain';
import type { Attempt, Channel, EndpointAddress } from './invocation';
import type { RemoteMethod } from './remote-method';
import { RequestFeed } from './request-feed';
import { StreamedRequest } from './streamed-request';

/** What the calls of one client share. */
export class CallEnvironment {
  readonly running = new LinkedList<ClientCall>();
  isClosed = false;

  constructor(readonly settings: ClientSettings) {}

  /** Ends the calls that are still running with UNAVAILABLE. */
  abortAll(): void {
    this.isClosed = true;
    for (const call of this.running.list())
      call.abort(new TripleError(TripleCode.UNAVAILABLE, 'The client was closed'));
  }
}

export interface CallRequest {
  readonly method: RemoteMethod;
  readonly request: unknown;
  readonly options: CallOptions;
  readonly isOneWay?: boolean;
}

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** The pipeline that every outgoing call goes through, whatever its wire form: one per subscription. */
export class ClientCall {
  private readonly clock = new CallClock(this);
  /** The listener of the latest send. Interceptors may send a call several times. */
  private listener?: CallListener;
  private attempt?: Attempt;
  private provider?: EndpointAddress;
  private intercepted?: Mutable<TripleCall>;
  private streamed?: StreamedRequest;
  private abortedWith?: { error: unknown };

  constructor(
    private readonly environment: CallEnvironment,
    private readonly channel: Channel,
    private readonly call: CallRequest,
    private readonly subscriber: Subscriber<unknown>,
  ) {}

  start(parent?: CallParent): void {
    const { environment, subscriber } = this;
    const { method, request, options } = this.call;
    const streamed = (this.streamed = method.schema.requestStream ? new StreamedRequest(request) : undefined);
    const listEntry = environment.running.add(this);
    subscriber.add(() => {
      this.clock.stop();
      listEntry.remove();
      streamed?.close();
    });
    let metadata: TripleMetadata | undefined;
    try {
      this.startClock(parent);
      this.watch(options.signal);
      this.watch(parent?.signal);
      metadata = collectMetadata(method.service, options.metadata, parent);
    } catch (error) {
      return this.fail(asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid call options'));
    }
    // The subscriber may already be closed, for example when an operator subscribes after its own reader has left.
    if (subscriber.closed) return;
    if (environment.settings.options.interceptors?.length) this.sendIntercepted(metadata);
    else this.send(subscriber, streamed?.source ?? request, metadata, options);
  }

  /** Ends a running call for its deadline, its signal or the closing of its client. */
  abort(error: TripleError): void {
    if (this.provider) markProvider(error, formatAddress(this.provider));
    this.onTransportFailure(error);
    this.fail(error);
  }

  whenDone(): Promise<void> {
    return new Promise((resolve) => this.subscriber.add(() => resolve()));
  }

  onDeadline(allowedMs: number): void {
    const progress = this.attempt?.describeProgress?.() ?? '';
    this.abort(expired(`${this.call.method.path} passed its deadline of ${allowedMs} ms${progress}`));
  }

  onProvider(address: EndpointAddress): void {
    const { host, port, protocol } = (this.provider = address);
    if (this.intercepted) this.intercepted.provider = { host, port, protocol };
  }

  onTransportFailure(error: TripleError): void {
    reportIfEscaped(error, this.call.method, this.environment.settings.logger);
  }

  /** Fails the call now, even if its reader is stalled or an interceptor is waiting. */
  private fail(error: unknown): void {
    markCutOff(error);
    this.abortedWith ??= { error };
    // End the innermost subscriber first, so that interceptors see the error.
    this.listener?.end({ error });
    endStream(this.subscriber, { error });
  }

  private watch(signal?: AbortSignal): void {
    if (signal?.aborted) throw abortError(signal);
    if (signal) this.subscriber.add(watchSignal(signal, this));
  }

  /** The deadline is the earliest of the timeout, the `deadline` option and the parent's. */
  private startClock(parent?: CallParent): void {
    const { method, options } = this.call;
    const isUnary = !method.schema.requestStream && !method.schema.responseStream;
    const timeout = options.timeout ?? (isUnary ? method.service.defaults.timeout : undefined) ?? Infinity;
    if (typeof timeout !== 'number' || Number.isNaN(timeout))
      throw new TypeError('timeout must be a number of ms');
    const notAfter = Math.min(Number(options.deadline ?? Infinity), parent?.deadline ?? Infinity);
    if (Number.isNaN(notAfter)) throw new TypeError('deadline must be a Date or a number');
    this.clock.hasOwnTimeout = options.timeout != null;
    if (this.clock.start(timeout, notAfter)) return;
    const why = timeout <= 0 ? `: timeout is ${timeout}` : '';
    throw expired(`The deadline had passed before ${method.path} was sent${why}`);
  }

  private sendIntercepted(metadata?: TripleMetadata): void {
    const { method, request, options } = this.call;
    const { name: service, group, version } = method.service;
    const { clock, streamed, subscriber } = this;
    const call: Mutable<TripleCall> = (this.intercepted = {
      service,
      method: method.name,
      group,
      version,
      deadline: clock.deadline,
      request: streamed?.hold() ?? request,
      metadata: new TripleMetadata(metadata),
    });
    const observers: MetadataObservers = {
      onRetry: (error) => call.onRetry?.(error),
      onHeaders: (headers) => {
        call.responseHeaders = headers;
        options.onHeaders?.(headers);
      },
      onTrailers: (trailers) => {
        call.responseTrailers = trailers;
        options.onTrailers?.(trailers);
      },
    };
    const send = new Observable((inner) => this.send(inner, call.request, call.metadata, observers));
    // Bind the gate explicitly, because an interceptor may break the chain of subscribers that leads to it.
    const gated = method.schema.responseStream ? bindGate(gateOf(subscriber), send) : send;
    intercept(this.environment.settings.options.interceptors ?? [], call, gated).subscribe(subscriber);
    streamed?.awaitInterceptors(call, subscriber);
  }

  private send(
    subscriber: Subscriber<unknown>,
    request: unknown,
    metadata: TripleMetadata | undefined,
    observers: MetadataObservers,
  ): void {
    if (this.abortedWith) return endStream(this.subscriber, this.abortedWith);
    const { method, options, isOneWay = false } = this.call;
    const compressor = this.environment.settings.compressors.find(
      options.compression ?? method.service.defaults.compression,
      TripleCode.INVALID_ARGUMENT,
    );
    const { responseStream } = method.schema;
    const { clock, streamed } = this;
    const gate = responseStream ? gateOf(subscriber) : ALWAYS_OPEN;
    const scope = new AsyncResource('TripleCall');
    const listener = new CallListener(
      this,
      subscriber,
      gate,
      responseStream,
      scope,
      observers,
      streamed?.upload,
    );
    this.listener = listener;
    const feed = streamed?.feed(this.createFeed(), request, subscriber);
    if (subscriber.closed) return;
    const invocation = {
      method,
      request,
      feed,
      metadata,
      clock,
      deadline: clock.deadline,
      compressor,
      isOneWay,
      client: this.environment,
    };
    const attempt = (this.attempt = this.channel.invoke(invocation, listener));
    subscriber.add(() => attempt.cancel(this.abortedWith?.error));
  }

  private createFeed(): RequestFeed {
    const { limits, options } = this.environment.settings;
    const codec = this.call.method.schema.codec(options.format ?? 'proto').request;
    return new RequestFeed(codec, limits, (error) => this.fail(error));
  }
}

function expired(message: string): TripleError {
  return new TripleError(TripleCode.DEADLINE_EXCEEDED, message);
}
