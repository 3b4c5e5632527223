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
import type { TripleServerSnapshot } from '../server/server-report';
import { ServerRuntime } from '../server/server-runtime';
import { GrpcHandlers, type NestHandler, type RawHandler } from './grpc-handlers';
import { type GrpcCompatServerOptions, translateServerOptions } from './grpc-options';
import { type GrpcMethodHandler, type GrpcService, mountBoth } from './grpc-services';
import type { SendLimits } from './loader-schema';

/**
 * Takes the place of `Transport.GRPC`, and serves `@TripleMethod` handlers besides. Nest's own class still loads the
 * package and matches handlers to its methods; it hands them to this one instead of to a grpc-js server.
 */
export class GrpcCompatServer extends ServerGrpc implements CustomTransportStrategy {
  protected override readonly logger = new Logger(GrpcCompatServer.name);
  /** What the health service reports. */
  readonly health: TripleHealth;
  readonly #runtime: ServerRuntime;
  readonly #handlers: GrpcHandlers;
  readonly #limits: SendLimits;
  readonly #shared = new WeakSet<object>();
  /** By the function that Nest takes for a method's implementation. */
  readonly #adapted = new WeakMap<object, Omit<GrpcMethodHandler, 'method'>>();
  #collected?: GrpcService[];

  constructor(options: GrpcCompatServerOptions) {
    super(options as GrpcOptions['options']);
    // Nest offers a server without a transport id every handler, so also the Triple ones.
    Object.assign(this, { transportId: undefined });
    const { own, maxSendBytes, pending } = translateServerOptions(options);
    const hooks = new ProcessingHooks(this);
    this.#runtime = new ServerRuntime(own, this.logger, hooks);
    this.#handlers = new GrpcHandlers(hooks, this.logger, pending);
    this.#limits = { response: maxSendBytes };
    this.health = this.#runtime.health;
  }

  /** Where the server listens, which tells the port when `url` asked for port 0. */
  address(): TripleAddress {
    return this.#runtime.address();
  }

  /** What the server is doing now: its services, registries and running calls, as plain JSON without secrets. */
  inspect(): TripleServerSnapshot {
    return this.#runtime.inspect();
  }

  /** Replaces the key, certificate or CA for new connections. */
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

  override async listen(callback: (error?: unknown) => void): Promise<void> {
    this.transportId ??= Transport.GRPC;
    await this.#runtime
      .start(async (offered) => mountBoth(offered, await this.#collect(), this.#limits, this.logger))
      .then(() => callback(), callback);
  }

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
    // Nest, and `onLoadPackageDefinition`, take this for the grpc-js server.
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
