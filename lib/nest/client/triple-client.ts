import { EventEmitter } from 'node:events';
import { Logger, type OnApplicationShutdown } from '@nestjs/common';
import { ClientProxy, type ReadPacket, type WritePacket } from '@nestjs/microservices';
import { endWith, ignoreElements, lastValueFrom, Observable, ReplaySubject, type Subscriber } from 'rxjs';
import type { CallRequest } from '../../client/client-call';
import { remoteMethod, remoteService } from '../../client/remote-method';
import { Consumer } from '../../consumer/consumer';
import { TripleInbound } from '../../flow/triple-inbound';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import { SchemaCatalog } from '../../schema/schema-catalog';
import type { ServiceDefinition } from '../../schema/service-definition';
import type { TripleCallOptions, TripleClientOptions, TripleStubOptions } from './client-options';
import { MethodPatterns, type TriplePattern } from './method-patterns';
import { ambientParent } from '../propagation';
import type { TripleStub } from '../service-types';

export type TripleClientStatus = 'connected' | 'disconnected';

export type TripleClientEvents = {
  connect: () => void;
  disconnect: () => void;
  /** An attempt to connect has failed. */
  error: (error: Error) => void;
};

const NO_OPTIONS: TripleCallOptions = {};

/** Calls Triple, gRPC and dubbo:// services. It connects on the first call. */
export class TripleClient
  extends ClientProxy<TripleClientEvents, TripleClientStatus>
  implements OnApplicationShutdown
{
  readonly #options: TripleClientOptions;
  readonly #logger = new Logger(TripleClient.name);
  readonly #catalog: SchemaCatalog;
  readonly #patterns: MethodPatterns;
  readonly #consumer: Consumer;
  readonly #events = new EventEmitter();
  readonly #connections = new Set<object>();

  constructor(options: TripleClientOptions = {}) {
    super();
    this.#options = options;
    this.#catalog = new SchemaCatalog(options);
    this.#patterns = new MethodPatterns(this.#catalog, options);
    const events = {
      opened: (connection: object) => this.#onConnectionsChanged(() => this.#connections.add(connection)),
      closed: (connection: object) => this.#onConnectionsChanged(() => this.#connections.delete(connection)),
      failed: (error: Error) => this.#emit('error', error),
    };
    this.#consumer = new Consumer(options, events, this.#logger);
  }

  /** A stub with one method per method of the service. Each returns a cold Observable. */
  getService<Definition extends ServiceDefinition>(
    service: Definition,
    options?: TripleStubOptions,
  ): TripleStub<Definition>;
  getService<Stub extends object>(service: string, options?: TripleStubOptions): Stub;
  getService(service: string | ServiceDefinition, options: TripleStubOptions = {}): object {
    const remote = remoteService(this.#catalog.find(service), options, this.#options);
    return Object.fromEntries(
      remote.schema.methods.map((schema) => {
        const method = remoteMethod(remote, schema);
        const count = schema.requestStream ? 1 : schema.arity;
        const call = (...args: unknown[]): Observable<unknown> => {
          const request = count === 1 ? args[0] : Array.from({ length: count }, (_, index) => args[index]);
          return this.#call({ method, request, options: (args[count] as TripleCallOptions) ?? NO_OPTIONS });
        };
        return [schema.localName, call];
      }),
    );
  }

  /** Calls `service/method`. For a Java method that does not take exactly one argument, `data` is their array. */
  override send<Result = unknown, Input = unknown>(
    pattern: TriplePattern,
    data: Input,
    options = NO_OPTIONS,
  ): TripleInbound<Result> {
    return new TripleInbound((subscriber) =>
      this.#start(this.#requestFor(pattern, data, options), subscriber),
    );
  }

  /** Makes the call at once, subscribed or not, and ignores its reply. Completes when the call has succeeded. */
  override emit<Result = unknown, Input = unknown>(
    pattern: TriplePattern,
    data: Input,
    options = NO_OPTIONS,
  ): Observable<Result> {
    const outcome = new ReplaySubject<Result>();
    new Observable((subscriber) =>
      this.#start({ ...this.#requestFor(pattern, data, options), isOneWay: true }, subscriber),
    )
      .pipe(ignoreElements(), endWith(undefined as Result))
      .subscribe({
        next: (value) => outcome.next(value),
        complete: () => outcome.complete(),
        error: (error) => {
          if (!outcome.observed) this.#logger.warn(`An emitted call failed: ${quote(messageOf(error))}`);
          outcome.error(error);
        },
      });
    return outcome.asObservable();
  }

  /** Connects now rather than on the first call. Rejects with UNAVAILABLE if no provider can be reached. */
  connect(): Promise<void> {
    return this.#consumer.connect();
  }

  /** Waits up to `gracePeriod` for running calls, ends the rest, and disconnects. A later call connects again. */
  close(): Promise<void> {
    return this.#consumer.close();
  }

  onApplicationShutdown(): Promise<void> {
    return this.close();
  }

  override on<Event extends keyof TripleClientEvents, Callback extends TripleClientEvents[Event]>(
    event: Event,
    callback: Callback,
  ): void {
    this.#events.on(event, callback);
  }

  /** The newest open connection: for Triple over HTTP/2, a `ClientHttp2Session`. */
  unwrap<T>(): T {
    const connection = [...this.#connections].at(-1);
    if (!connection) throw new Error('The Triple client is not connected; await connect() first');
    return connection as T;
  }

  protected publish({ pattern, data }: ReadPacket, callback: (packet: WritePacket) => void): () => void {
    const subscription = this.send(pattern, data).subscribe({
      next: (response) => callback({ response }),
      error: (err) => callback({ err }),
      complete: () => callback({ isDisposed: true }),
    });
    return () => subscription.unsubscribe();
  }

  protected dispatchEvent<T>({ pattern, data }: ReadPacket): Promise<T> {
    return lastValueFrom(this.emit<T>(pattern, data));
  }

  #call(call: CallRequest): Observable<unknown> {
    const start = (subscriber: Subscriber<unknown>): void => this.#start(call, subscriber);
    return call.method.schema.responseStream ? new TripleInbound(start) : new Observable(start);
  }

  #start(call: CallRequest, subscriber: Subscriber<unknown>): void {
    const { parent = ambientParent() } = call.options;
    this.#consumer.start(call, subscriber, parent ?? undefined);
  }

  #requestFor(pattern: TriplePattern, data: unknown, options: TripleCallOptions): CallRequest {
    const packet = { pattern, data };
    // Nest 11 has no such hook.
    this.onDispatchHook?.(packet);
    try {
      return { method: this.#patterns.find(packet.pattern), request: packet.data, options };
    } catch (error) {
      throw new TripleError(TripleCode.UNIMPLEMENTED, messageOf(error), { cause: error });
    }
  }

  #onConnectionsChanged(change: () => void): void {
    const wasConnected = this.#connections.size > 0;
    change();
    if (wasConnected === this.#connections.size > 0) return;
    this._status$.next(wasConnected ? 'disconnected' : 'connected');
    this.#emit(wasConnected ? 'disconnect' : 'connect');
  }

  #emit(event: keyof TripleClientEvents, error?: Error): void {
    try {
      if (this.#events.listenerCount(event) > 0) this.#events.emit(event, error);
    } catch (thrown) {
      this.#logger.error(`A listener for "${event}" threw: ${messageOf(thrown)}`);
    }
  }
}
