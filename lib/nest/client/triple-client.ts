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

/**
 * A client for Triple, gRPC and dubbo:// services. It connects on the first call, and reconnects by itself.
 * In a Nest application, create it with `TripleModule.register`, which also closes it at shutdown.
 *
 * @example
 * ```ts
 * import { javaInterface, TripleClient } from 'nestjs-triple';
 *
 * const Users = javaInterface('com.acme.Users', { nameOf: { params: ['long'], returns: 'String' } });
 *
 * async function main() {
 *   const client = new TripleClient({ url: '127.0.0.1:50051', timeout: 5000 });
 *   const users = client.getService(Users, { promises: true });
 *   console.log(await users.nameOf(42));
 *   await client.close();
 * }
 * ```
 */
export class TripleClient extends ClientProxy implements OnApplicationShutdown {
  /** The subject behind `status`. It is declared here because Nest 10's base class does not have it. */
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

  /**
   * Creates a client for Triple, gRPC and dubbo:// services. It loads its schema now, and connects on the
   * first call. Give it `url`, `registry` or `resolver`, and a `timeout`, because it has none by default.
   *
   * @throws TypeError if an option has a wrong value.
   */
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

  /** Emits `connected` when the first connection opens, and `disconnected` when the last one closes. */
  override get status(): Observable<TripleClientStatus> {
    return this._status$.asObservable() as Observable<TripleClientStatus>;
  }

  /**
   * Returns a stub, which has one method for each method of the service. A method with a single reply sends
   * its call at once and returns a promise. A method with a streamed reply returns a cold `TripleInbound`.
   */
  getService<Definition extends ServiceDefinition>(
    service: Definition,
    options: TripleStubOptions & {
      /** With `true`, a method with a single reply sends its call at once and returns a promise. */
      promises: true;
    },
  ): TriplePromiseStub<Definition>;
  /**
   * Returns a stub, which has one method for each method of the service. Each method returns a cold
   * Observable: every subscription makes one call, and unsubscribing cancels it. `await` on an Observable
   * sends nothing, so pass `{ promises: true }` if you want promises.
   */
  getService<Definition extends ServiceDefinition>(
    service: Definition,
    options?: TripleStubOptions & {
      /** Set it to `true` if methods with a single reply should return promises. Default: false. */
      promises?: false;
    },
  ): TripleStub<Definition>;
  /**
   * Returns a stub for a service of the client's .proto files, with the type that you give as `Stub`. Its
   * methods return cold Observables. With `{ promises: true }`, those with a single reply return promises.
   *
   * @param service - The service's full name. You may leave out the package if only one service has that
   * name.
   * @throws Error if the schema has no such service.
   */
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

  /**
   * Calls a method without a stub. The call is sent when you subscribe, and unsubscribing cancels it. A
   * method that the client's schema does not have fails with UNIMPLEMENTED.
   *
   * @param pattern - The method, such as `'demo.Greeter/Greet'`.
   * @param data - The request. For a Java method that does not take exactly one argument, give an array of
   * them.
   */
  override send<Result = unknown, Input = unknown>(
    pattern: TriplePattern,
    data: Input,
    ...rest: CallArguments
  ): TripleInbound<Result> {
    return new TripleInbound((subscriber) =>
      this.#send(this.#packet(pattern, data), rest, false, subscriber),
    );
  }

  /**
   * Calls a method at once, even if you do not subscribe, and ignores its reply. The result completes when
   * the call has succeeded. If the call fails and you have not subscribed, a warning is logged.
   *
   * Over dubbo://, the call is one-way: it completes once it is queued, and you do not learn its outcome.
   */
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
   * Connects now instead of on the first call, to check at startup that calls can succeed. With `url`, one of
   * the addresses must answer. With a registry or a resolver, each service that already has a stub must have
   * a provider that answers. Otherwise it rejects with UNAVAILABLE.
   *
   * It checks the latest 1,000 services that have a stub.
   */
  connect(): Promise<void> {
    return this.#consumer.connect();
  }

  /**
   * Waits up to `gracePeriod` for running calls, fails the remaining ones with UNAVAILABLE, and closes all
   * connections. A later call connects again.
   *
   * The registry or resolver gets at least a second to close.
   */
  close(): Promise<void> {
    return this.#consumer.close();
  }

  /**
   * Closes the client. Nest calls this hook at shutdown. A later call does not list the client in the
   * registry again.
   */
  onApplicationShutdown(): Promise<void> {
    this.#consumer.stopListing();
    return this.close();
  }

  /**
   * Returns the current state of the client's registries, providers and rules, as plain JSON without secrets.
   */
  inspect(): TripleClientSnapshot {
    return this.#consumer.inspect();
  }

  /** @internal */
  static consumerOf(client: TripleClient): Consumer | undefined {
    return #consumer in client ? client.#consumer : undefined;
  }

  /**
   * Adds a listener for the event `connect`, `disconnect` or `error`. If the listener throws, the error is
   * logged.
   */
  override on<Event extends keyof TripleClientEvents, Callback extends TripleClientEvents[Event]>(
    event: Event,
    callback: Callback,
  ): void {
    this.#events.on(event, callback);
  }

  /**
   * Returns the newest open connection. For Triple over HTTP/2, that is a `ClientHttp2Session`.
   *
   * @throws Error if no connection is open. Await `connect()` first.
   */
  unwrap<T>(): T {
    const connection = [...this.#connections].at(-1);
    if (!connection) throw new Error('The Triple client is not connected; await connect() first');
    return connection as T;
  }

  /** Implements Nest's `ClientProxy` by calling `send`. Returns a function that cancels the call. */
  protected publish({ pattern, data }: ReadPacket, callback: (packet: WritePacket) => void): () => void {
    const subscription = this.send(pattern, data).subscribe({
      next: (response) => callback({ response }),
      error: (err) => callback({ err }),
      complete: () => callback({ isDisposed: true }),
    });
    return () => subscription.unsubscribe();
  }

  /** Implements Nest's `ClientProxy` by calling `emit`. */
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

/**
 * Returns the parent of a call. If the option `parent` is the incoming call, we use the ambient parent
 * instead, so that the call also gets the metadata that `propagation` passes on.
 */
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
