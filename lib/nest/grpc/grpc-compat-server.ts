import type { SecureContextOptions } from 'node:tls';
import type { ServiceDefinition } from '@grpc/grpc-js';
import { Logger } from '@nestjs/common';
import {
  type CustomTransportStrategy,
  GrpcMethodStreamingType,
  type GrpcOptions,
  type MessageHandler,
  ServerGrpc,
  Transport,
} from '@nestjs/microservices';
import type { TripleAddress } from '../../protocol/address';
import type { TripleHealth } from '../../services/triple-health';
import { declarationIn } from '../server/handlers/handler-declaration';
import { ProcessingHooks } from '../server/processing-hooks';
import type { ServerControls } from '../server/server-controls';
import type { TripleServerSnapshot } from '../server/server-report';
import { ServerRuntime } from '../server/server-runtime';
import { withCompiledSerializers } from './compiled-serializers';
import { GrpcHandlers, type NestHandler, type RawHandler } from './grpc-handlers';
import { type GrpcCompatServerOptions, translateServerOptions } from './grpc-options';
import { type GrpcMethodHandler, type GrpcService, mountBoth } from './grpc-services';
import type { SendLimits } from './loader-schema';

/**
 * A replacement for Nest's gRPC transport that needs no change to your `@GrpcMethod` handlers. It also serves
 * `@TripleMethod` handlers, so you can move one method at a time. It needs the packages `@grpc/grpc-js` and
 * `@grpc/proto-loader`.
 *
 * @example
 * ```ts
 * import type { Type } from '@nestjs/common';
 * import { NestFactory } from '@nestjs/core';
 * import { GrpcCompatServer } from 'nestjs-triple/grpc';
 *
 * async function main(AppModule: Type) {
 *   const strategy = new GrpcCompatServer({ package: 'hero', protoPath: 'hero.proto' });
 *   const app = await NestFactory.createMicroservice(AppModule, { strategy });
 *   await app.listen();
 * }
 * ```
 */
export class GrpcCompatServer extends ServerGrpc implements CustomTransportStrategy, ServerControls {
  // Nest's class still loads the package and matches handlers to methods. It then gives them to this class,
  // which stands in for the grpc-js server.

  /** The Nest logger that the server writes to. */
  protected override readonly logger = new Logger(GrpcCompatServer.name);
  /** The statuses that the server's `grpc.health.v1` service reports. Change one with `health.set`. */
  readonly health: TripleHealth;
  readonly #runtime: ServerRuntime;
  readonly #handlers: GrpcHandlers;
  readonly #limits: SendLimits;
  readonly #shared = new WeakSet<object>();
  /** Our handlers, by the function that Nest passes as a method's implementation. */
  readonly #adapted = new WeakMap<object, Omit<GrpcMethodHandler, 'method'>>();
  #collected?: GrpcService[];

  /**
   * Creates a server from the options of `Transport.GRPC` and those of `TripleServer`. Pass it to Nest as
   * `strategy`.
   *
   * @throws TypeError if an option has a wrong value, or is a channel option that is not supported.
   */
  constructor(options: GrpcCompatServerOptions) {
    super(withCompiledSerializers(options as GrpcOptions['options']));
    // Without a transport id, Nest gives us every handler, including the Triple ones.
    Object.assign(this, { transportId: undefined });
    const { own, maxSendBytes, pending } = translateServerOptions(options);
    const hooks = new ProcessingHooks(this);
    this.#runtime = new ServerRuntime(own, this.logger, hooks);
    this.#handlers = new GrpcHandlers(hooks, this.logger, pending);
    this.#limits = { response: maxSendBytes };
    this.health = this.#runtime.health;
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

  /** Registers the handler of one method. Nest calls it for each handler of your controllers. */
  override addHandler(
    pattern: unknown,
    callback: MessageHandler,
    isEventHandler?: boolean,
    extras?: Record<string, unknown>,
  ): void {
    super.addHandler(pattern, callback, isEventHandler);
    const declaration = declarationIn(extras);
    if (!declaration) return;
    this.#shared.add(callback);
    this.#runtime.addHandler(declaration, pattern, callback);
  }

  /** Opens the port, and lists the server in its registries. Nest calls it from `app.listen()`. */
  override async listen(callback: (error?: unknown) => void): Promise<void> {
    this.transportId ??= Transport.GRPC;
    await this.#runtime
      .start(async (offered) => mountBoth(offered, await this.#collect(), this.#limits, this.logger))
      .then(() => callback(), callback);
  }

  /**
   * Leaves the registries and closes the port. As with Nest's gRPC transport, running calls end at once,
   * unless you have set `gracefulShutdown` or `gracePeriod`.
   */
  override close(): Promise<void> {
    return this.#runtime.stop();
  }

  /** @internal */
  override createServiceMethod(
    handler: NestHandler,
    _method: unknown,
    type: GrpcMethodStreamingType,
  ): NestHandler {
    const adapted =
      type === GrpcMethodStreamingType.PT_STREAMING
        ? this.#handlers.passingCall(handler)
        : this.#handlers.returning(handler);
    this.#adapted.set(handler, { handler: adapted, isShared: this.#shared.has(handler) });
    return handler;
  }

  async #collect(): Promise<GrpcService[]> {
    const services: GrpcService[] = (this.#collected = []);
    // Nest and `onLoadPackageDefinition` use this object as if it were the grpc-js server.
    this.grpcClient = { addService: this.#addService.bind(this) };
    try {
      await this.bindEvents();
    } finally {
      this.#collected = undefined;
    }
    return services;
  }

  #addService(definition: ServiceDefinition, implementation: Record<string, RawHandler | undefined>): void {
    if (!this.#collected) throw new Error('addService can be called only within onLoadPackageDefinition');
    let isAdded = false;
    const methods = Object.entries(definition).flatMap(([name, method]) => {
      const given = implementation[name] ?? implementation[method.originalName ?? name];
      if (!given) return [];
      isAdded ||= !this.#adapted.has(given);
      return {
        method,
        ...(this.#adapted.get(given) ?? { handler: this.#handlers.raw(given.bind(implementation)) }),
      };
    });
    this.#collected.push({ definition, methods, isAdded });
  }
}
