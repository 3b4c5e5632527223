import type { SecureContextOptions } from 'node:tls';
import { Logger } from '@nestjs/common';
import { type CustomTransportStrategy, type MessageHandler, Server, ServerGrpc } from '@nestjs/microservices';
import type { Observable } from 'rxjs';
import type { TripleAddress } from '../../protocol/address';
import type { TripleHealth } from '../../services/triple-health';
import { transportsBeside } from './handlers/application';
import { declarationIn, TRIPLE_TRANSPORT } from './handlers/handler-declaration';
import { ProcessingHooks } from './processing-hooks';
import type { ServerControls } from './server-controls';
import type { TripleServerEvents, TripleServerInit, TripleServerStatus } from './server-options';
import type { TripleServerSnapshot } from './server-report';
import { ServerRuntime } from './server-runtime';

/**
 * The Nest transport strategy that serves your `@TripleService` controllers. One port answers Triple, gRPC,
 * gRPC-Web and JSON over HTTP. With the option `dubbo`, it answers dubbo:// too.
 *
 * It does not serve `@GrpcMethod` handlers, and warns if it finds any. `GrpcCompatServer` serves them. On
 * Nest 10, it warns even if Nest's gRPC transport serves them in the same application.
 *
 * @example
 * ```ts
 * import type { Type } from '@nestjs/common';
 * import { NestFactory } from '@nestjs/core';
 * import { TripleServer } from 'nestjs-triple';
 *
 * async function main(AppModule: Type) {
 *   const strategy = new TripleServer({ url: '127.0.0.1:50051', protoPath: 'greeter.proto' });
 *   const app = await NestFactory.createMicroservice(AppModule, { strategy });
 *   await app.listen();
 * }
 * ```
 */
export class TripleServer extends Server implements CustomTransportStrategy, ServerControls {
  /**
   * Nest's id for this transport. It is undefined until the server starts, so that Nest gives the server
   * every handler, including those that also belong to another transport.
   */
  declare transportId: symbol | number;
  /** The Nest logger that the server writes to. */
  protected override readonly logger = new Logger(TripleServer.name);
  /** The statuses that the server's `grpc.health.v1` service reports. Change one with `health.set`. */
  readonly health: TripleHealth;
  readonly #runtime: ServerRuntime;
  readonly #grpcMethods: string[] = [];

  /**
   * Creates a server for Triple, gRPC, gRPC-Web and JSON over HTTP. Pass it as `strategy` to
   * `NestFactory.createMicroservice` or `app.connectMicroservice`. The port opens when the application
   * listens.
   *
   * @throws TypeError if an option has a wrong value.
   */
  constructor(options: TripleServerInit = {}) {
    super();
    this.#runtime = new ServerRuntime(options, this.logger, new ProcessingHooks(this));
    this.health = this.#runtime.health;
  }

  // We don't use the base class's status, because Nest 10 has none.
  /** Emits `connected` when the server has started, and `disconnected` when it has closed. */
  override get status(): Observable<TripleServerStatus> {
    return this.#runtime.status.asObservable();
  }

  address(): TripleAddress {
    return this.#runtime.address();
  }

  inspect(): TripleServerSnapshot {
    return this.#runtime.inspect();
  }

  reloadTls(options: SecureContextOptions): void {
    this.#runtime.reloadTls(options);
  }

  offline(): Promise<void> {
    return this.#runtime.offline();
  }

  online(): Promise<void> {
    return this.#runtime.online();
  }

  /** Adds a listener for the event `listening` or `close`. */
  on<Event extends keyof TripleServerEvents, Callback extends TripleServerEvents[Event]>(
    event: Event,
    callback: Callback,
  ): void;
  /** Do not use this overload. It only makes the method fit Nest's base class, which takes any event. */
  on(event: never, callback: never): void;
  on(event: string, callback: (...args: never[]) => void): void {
    this.#runtime.events.on(event, callback as () => void);
  }

  /**
   * Returns the `net.Server` or `tls.Server` that accepts the connections.
   *
   * @throws Error if the server is not listening.
   */
  unwrap<T>(): T {
    return this.#runtime.unwrap();
  }

  /** Registers the handler of one method. Nest calls it for each handler of your controllers. */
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

  /**
   * Opens the port, and lists the server in its registries. Nest calls it from `app.listen()`. It fails for
   * an unknown service or method, a duplicate handler, a wrong decorator, a missing import in a .proto file,
   * or a port that is in use.
   */
  async listen(callback: (error?: unknown) => void): Promise<void> {
    this.transportId ??= TRIPLE_TRANSPORT;
    this.#warnOfGrpcMethods();
    await this.#runtime.start().then(() => callback(), callback);
  }

  /**
   * Stops the server without losing calls. It leaves the registries, and keeps serving for `withdrawalDelay`
   * and `drainDelay`. It then closes the port, and waits up to `gracePeriod` for running calls. The remaining
   * calls fail with UNAVAILABLE.
   */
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
