import { EventEmitter } from 'node:events';
import { Logger, type OnApplicationShutdown } from '@nestjs/common';
import { ClientProxy, type ReadPacket, type WritePacket } from '@nestjs/microservices';
import { endWith, ignoreElements, lastValueFrom, Observable, ReplaySubject, type Subscriber } from 'rxjs';
import type { CallParent } from '../../client/call-options';
import type { CallRequest } from '../../client/client-call';
import { reasonOf } from '../../client/client-events';
import { remoteMethod, remoteService } from '../../client/remote-method';
import type { ClusterPolicy } from '../../cluster/cluster-options';
import { Consumer, type TripleClientSnapshot } from '../../consumer/consumer';
import { TripleInbound } from '../../flow/triple-inbound';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import { createStub } from '../../schema/method-names';
import { SchemaCatalog } from '../../schema/schema-catalog';
import type { ServiceDefinition } from '../../schema/service-definition';
import { logSummarised } from '../../support/log-summary';
import { POLICY, readClientOptions, readStubOptions } from '../options/client-tables';
import { NameCheck } from '../options/name-check';
import { readGivenOptions } from '../options/read-options';
import { ambientParent } from '../propagation';
import type { TriplePromiseStub, TripleStub } from '../service-types';
import { readCallArguments, requestAmong, withHookMetadata } from './call-arguments';
import type {
  CallArguments,
  StubInit,
  TripleCallOptions,
  TripleClientEvents,
  TripleClientInit,
  TripleClientStatus,
  TripleStubOptions,
} from './client-options';
import { MethodPatterns, type TriplePattern } from './method-patterns';
import { withPromises } from './promise-stub';

/** Calls Triple, gRPC and dubbo:// services. It connects on the first call. */
export class TripleClient extends ClientProxy implements OnApplicationShutdown {
  // Nest 10's base class has neither this nor type parameters.
  protected override _status$ = new ReplaySubject<string>(1);
  readonly #options: TripleClientInit;
  readonly #logger = new Logger(TripleClient.name);
  readonly #optionNames = new NameCheck('call', this.#logger);
  readonly #patternNames = new NameCheck('pattern', this.#logger);
  readonly #catalog: SchemaCatalog;
  readonly #patterns: MethodPatterns;
  readonly #consumer: Consumer;
  readonly #events = new EventEmitter();
  readonly #connections = new Set<object>();

  constructor(given: TripleClientInit = {}) {
    super();
    const options = (this.#options = readClientOptions(given, this.#logger));
    this.#catalog = new SchemaCatalog(options, this.#logger);
    this.#patterns = new MethodPatterns(this.#catalog, options, this.#logger);
    const events = {
      opened: (connection: object) => this.#onConnectionsChanged(() => this.#connections.add(connection)),
      closed: (connection: object) => this.#onConnectionsChanged(() => this.#connections.delete(connection)),
      failed: (error: Error) => this.#emit('error', error),
    };
    this.#consumer = new Consumer(options, events, this.#logger);
  }

  override get status(): Observable<TripleClientStatus> {
    return this._status$.asObservable() as Observable<TripleClientStatus>;
  }

  /** A stub whose methods with a single reply send their call at once and return a promise. */
  getService<Definition extends ServiceDefinition>(
    service: Definition,
    options: TripleStubOptions & { promises: true },
  ): TriplePromiseStub<Definition>;
  /** A stub with one method per method of the service. Each returns a cold Observable. */
  getService<Definition extends ServiceDefinition>(
    service: Definition,
    options?: TripleStubOptions & { promises?: false },
  ): TripleStub<Definition>;
  getService<Stub extends object>(service: string, options?: StubInit): Stub;
  getService(service: string | ServiceDefinition, given: StubInit = {}): object {
    const schema = this.#catalog.find(service);
    const { promises, ...options } = readStubOptions(given, this.#logger);
    const remote = remoteService(schema, options, this.#options);
    this.#consumer.declare(remote);
    const stub = createStub(remote.schema, (schema) => {
      const method = remoteMethod(remote, schema);
      const count = schema.requestStream ? 1 : schema.arity;
      const Replies = schema.responseStream ? TripleInbound : Observable;
      return (...args: unknown[]): Observable<unknown> => {
        const data = requestAmong(args, count);
        return new Replies((subscriber) => {
          const packet = this.#packet(method.path, data);
          this.#start(
            { method, request: data, options: this.#readOptions(args[count], args[count + 1]) },
            packet,
            subscriber,
          );
        });
      };
    });
    return promises ? withPromises(stub) : stub;
  }

  /** Calls `service/method`. For a Java method that does not take exactly one argument, `data` is their array. */
  override send<Result = unknown, Input = unknown>(
    pattern: TriplePattern,
    data: Input,
    ...rest: CallArguments
  ): TripleInbound<Result> {
    return new TripleInbound((subscriber) =>
      this.#send(this.#packet(pattern, data), rest, false, subscriber),
    );
  }

  /** Makes the call at once, subscribed or not, and ignores its reply. Completes when the call has succeeded. */
  override emit<Result = unknown, Input = unknown>(
    pattern: TriplePattern,
    data: Input,
    ...rest: CallArguments
  ): Observable<Result> {
    const outcome = new ReplaySubject<Result>();
    new Observable((subscriber) => this.#send(this.#packet(pattern, data), rest, true, subscriber))
      .pipe(ignoreElements(), endWith(undefined as Result))
      .subscribe({
        next: (value) => outcome.next(value),
        complete: () => outcome.complete(),
        error: (error) => {
          const why =
            error instanceof TripleError ? `${TripleCode[error.code]}: ${reasonOf(error)}` : messageOf(error);
          const text = `An emitted call failed: ${why}`;
          if (!outcome.observed) logSummarised(this.#logger, 'emit', { level: 'warn', text });
          outcome.error(error);
        },
      });
    return outcome.asObservable();
  }

  /**
   * Connects now rather than on the first call. Rejects with UNAVAILABLE if no provider can be reached. With a registry
   * or a resolver, every service that has a stub so far must have a provider that answers.
   */
  connect(): Promise<void> {
    return this.#consumer.connect();
  }

  /** Waits up to `gracePeriod` for running calls, ends the rest, and disconnects. A later call connects again. */
  close(): Promise<void> {
    return this.#consumer.close();
  }

  onApplicationShutdown(): Promise<void> {
    this.#consumer.stopListing();
    return this.close();
  }

  /** What the client knows now of its registries, providers and rules, as plain JSON without secrets. */
  inspect(): TripleClientSnapshot {
    return this.#consumer.inspect();
  }

  /** @internal */
  static consumerOf(client: TripleClient): Consumer | undefined {
    return #consumer in client ? client.#consumer : undefined;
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

  #packet(pattern: TriplePattern, data: unknown): ReadPacket {
    const packet = { pattern, data };
    // Nest 10 and 11 have no such hook.
    this.onDispatchHook?.(packet);
    return packet;
  }

  #readOptions(first: unknown, second: unknown): TripleCallOptions {
    this.#optionNames.check(first);
    this.#optionNames.check(second);
    return readCallArguments(first, second);
  }

  #send(packet: ReadPacket, rest: CallArguments, isOneWay: boolean, subscriber: Subscriber<unknown>): void {
    this.#patternNames.check(packet.pattern);
    const method = this.#patterns.find(packet.pattern);
    const options = this.#readOptions(rest[0], rest[1]);
    this.#start({ method, request: packet.data, options, isOneWay }, packet, subscriber);
  }

  #start(
    call: CallRequest & { options: TripleCallOptions },
    packet: ReadPacket,
    subscriber: Subscriber<unknown>,
  ): void {
    const options = withHookMetadata(call, packet.metadata);
    const policy = readGivenOptions<ClusterPolicy>(options, POLICY, this.#logger);
    const parent = parentOf(options);
    this.#consumer.start(options === call.options ? call : { ...call, options }, subscriber, policy, parent);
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

/** Naming the call that is being served as the parent passes on as much as leaving it to `propagation` does. */
function parentOf({ parent }: TripleCallOptions): CallParent | undefined {
  if (parent === null) return undefined;
  const ambient = ambientParent();
  return parent === undefined ||
    (parent.metadata === ambient?.metadata &&
      parent.signal === ambient.signal &&
      parent.deadline === ambient.deadline)
    ? ambient
    : parent;
}
