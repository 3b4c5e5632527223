import type { SecureContextOptions } from 'node:tls';
import { Logger } from '@nestjs/common';
import { type CustomTransportStrategy, type MessageHandler, Server, ServerGrpc } from '@nestjs/microservices';
import type { Observable } from 'rxjs';
import type { TripleAddress } from '../../protocol/address';
import type { TripleHealth } from '../../services/triple-health';
import { transportsBeside } from './handlers/application';
import { declarationIn, TRIPLE_TRANSPORT } from './handlers/handler-declaration';
import { ProcessingHooks } from './processing-hooks';
import type { TripleServerEvents, TripleServerInit, TripleServerStatus } from './server-options';
import type { TripleServerSnapshot } from './server-report';
import { ServerRuntime } from './server-runtime';

/** The Nest transport strategy. One port serves Triple, gRPC, gRPC-Web and plain HTTP. */
export class TripleServer extends Server implements CustomTransportStrategy {
  /** Unset until the server starts, so that Nest offers it every handler, whatever transport its pattern names. */
  declare transportId: symbol | number;
  protected override readonly logger = new Logger(TripleServer.name);
  /** What the health service reports. */
  readonly health: TripleHealth;
  readonly #runtime: ServerRuntime;
  readonly #grpcMethods: string[] = [];

  constructor(options: TripleServerInit = {}) {
    super();
    this.#runtime = new ServerRuntime(options, this.logger, new ProcessingHooks(this));
    this.health = this.#runtime.health;
  }

  // Not the base class's, as that of Nest 10 has no status, and no type parameters.
  override get status(): Observable<TripleServerStatus> {
    return this.#runtime.status.asObservable();
  }

  /** Where the server listens, which tells the port when `url` asked for port 0. */
  address(): TripleAddress {
    return this.#runtime.address();
  }

  /** What the server is doing now: its services, registries and running calls, as plain JSON without secrets. */
  inspect(): TripleServerSnapshot {
    return this.#runtime.inspect();
  }

  /** Replaces the key, certificate or CA for new connections. What is left out stays as in the `tls` option. */
  reloadTls(options: SecureContextOptions): void {
    this.#runtime.reloadTls(options);
  }

  /** Leaves the registry, if there is one, and resolves after `withdrawalDelay`. The port keeps serving. */
  offline(): Promise<void> {
    return this.#runtime.offline();
  }

  /** Rejoins the registry after `offline()`. */
  online(): Promise<void> {
    return this.#runtime.online();
  }

  on<Event extends keyof TripleServerEvents, Callback extends TripleServerEvents[Event]>(
    event: Event,
    callback: Callback,
  ): void;
  /** Only makes this method fit the base class's, which takes any event. */
  on(event: never, callback: never): void;
  on(event: string, callback: (...args: never[]) => void): void {
    this.#runtime.events.on(event, callback as () => void);
  }

  /** The `net.Server` or `tls.Server` that accepts the connections. */
  unwrap<T>(): T {
    return this.#runtime.unwrap();
  }

  override addHandler(
    pattern: unknown,
    callback: MessageHandler,
    isEventHandler?: boolean,
    extras: Record<string, unknown> = {},
  ): void {
    const declaration = declarationIn(extras);
    if (declaration) {
      super.addHandler(pattern, callback, isEventHandler, extras);
      this.#runtime.addHandler(declaration, pattern, callback);
    } else if (isGrpcPattern(pattern)) {
      this.#grpcMethods.push(`${pattern.service}/${pattern.rpc}`);
    }
  }

  async listen(callback: (error?: unknown) => void): Promise<void> {
    this.transportId ??= TRIPLE_TRANSPORT;
    this.#warnOfGrpcMethods();
    await this.#runtime.start().then(() => callback(), callback);
  }

  /** Withdraws from the registry, serves on for `drainDelay`, tells callers to go away, and waits up to `gracePeriod` for running calls. */
  close(): Promise<void> {
    return this.#runtime.stop();
  }

  #warnOfGrpcMethods(): void {
    const methods = this.#grpcMethods.splice(0);
    if (methods.length === 0 || transportsBeside(this).some((other) => other instanceof ServerGrpc)) return;
    this.logger.warn(
      `TripleServer does not serve the @GrpcMethod handlers of ${methods.join(', ')}. To serve them as they are, ` +
        'use GrpcCompatServer from "nestjs-triple/grpc" as the strategy',
    );
  }
}

function isGrpcPattern(pattern: unknown): pattern is { service: string; rpc: string } {
  return ['service', 'rpc', 'streaming'].every((key) => key in Object(pattern));
}
