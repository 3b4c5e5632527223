import { EventEmitter } from 'node:events';
import type { SecureContextOptions } from 'node:tls';
import { Logger } from '@nestjs/common';
import { type CustomTransportStrategy, type MessageHandler, Server } from '@nestjs/microservices';
import { parseUrl, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { SchemaCatalog } from '../../schema/schema-catalog';
import { CallHost } from '../../server/call-host';
import type { ServerExtension } from '../../server/extension';
import { Listener } from '../../server/connection/listener';
import type { ServerCall } from '../../server/server-call';
import { resolveServerSettings, type ServerSettings } from '../../server/server-options';
import { TripleHealth } from '../../services/triple-health';
import { type HandlerDeclaration, TRIPLE_TRANSPORT } from './decorators';
import { mapErrorReply } from './exception-mapping';
import { type DeclaredHandler, mountHandlers } from './mount-handlers';
import { installNestHooks } from './nest-hooks';
import { serverExtensions } from './server-extensions';
import type { TripleServerOptions } from './server-options';
import { TripleContext } from './triple-context';

export type TripleServerStatus = 'connected' | 'disconnected';

export type TripleServerEvents = {
  listening: (address: TripleAddress) => void;
  close: () => void;
};

interface Running {
  readonly listener: Listener;
  readonly extensions: readonly ServerExtension[];
  readonly address: TripleAddress;
}

/** The Nest transport strategy. One port serves Triple, gRPC, gRPC-Web and plain HTTP. */
export class TripleServer
  extends Server<TripleServerEvents, TripleServerStatus>
  implements CustomTransportStrategy
{
  override transportId: symbol | number = TRIPLE_TRANSPORT;
  protected override readonly logger = new Logger(TripleServer.name);
  /** What the health service reports. */
  readonly health: TripleHealth;
  readonly #options: TripleServerOptions;
  readonly #settings: ServerSettings;
  readonly #events = new EventEmitter();
  readonly #handlers: DeclaredHandler[] = [];
  /** Nest installs its default start hook as an own property, so only a change tells that a user has set one. */
  readonly #defaultStartHook = this.onProcessingStartHook;
  #running?: Running;
  /** Starting and stopping take turns. */
  #transition: Promise<unknown> = Promise.resolve();

  constructor(options: TripleServerOptions = {}) {
    super();
    this.#options = options;
    this.#settings = resolveServerSettings(options);
    this.health = options.health instanceof TripleHealth ? options.health : new TripleHealth();
    installNestHooks();
  }

  /** Where the server listens, which tells the port when `url` asked for port 0. */
  address(): TripleAddress {
    return this.#whileRunning().address;
  }

  /** Replaces the key, certificate or CA for new connections. What is left out stays as in the `tls` option. */
  reloadTls(options: SecureContextOptions): void {
    this.#whileRunning().listener.reloadTls({ ...this.#options.tls, ...options });
  }

  on<Event extends keyof TripleServerEvents, Callback extends TripleServerEvents[Event]>(
    event: Event,
    callback: Callback,
  ): void {
    this.#events.on(event, callback);
  }

  /** The `net.Server` or `tls.Server` that accepts the connections. */
  unwrap<T>(): T {
    return this.#whileRunning().listener.server as T;
  }

  override addHandler(
    pattern: unknown,
    callback: MessageHandler,
    isEventHandler?: boolean,
    extras: Record<string, unknown> = {},
  ): void {
    const declaration = extras.triple as HandlerDeclaration | undefined;
    // Nest also offers every handler that names no transport; those belong to a hybrid app's other servers.
    if (!declaration) return;
    super.addHandler(pattern, callback, isEventHandler, extras);
    this.#handlers.push({ declaration, handler: (request, call) => this.#handle(callback, request, call) });
  }

  async listen(callback: (error?: unknown) => void): Promise<void> {
    await this.#inTurn(() => this.#start()).then(() => callback(), callback);
  }

  /** Withdraws from the registry, tells callers to go away, and waits up to `gracePeriod` for running calls. */
  close(): Promise<void> {
    return this.#inTurn(() => this.#stop());
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#transition.then(step);
    this.#transition = done.catch(() => undefined);
    return done;
  }

  async #start(): Promise<void> {
    if (this.#running) return;
    const { host: hostname, port } = parseUrl(this.#options.url ?? 'localhost:50051');
    const host = new CallHost(this.#settings, this.logger, mapErrorReply);
    for (const service of mountHandlers(this.#handlers, new SchemaCatalog(this.#options)))
      host.router.add(service);
    const extensions = serverExtensions(this.#options, this.health);
    for (const extension of extensions) extension.prepare?.(host);
    const listener = new Listener(host, extensions);
    try {
      const address = await listener.listen({ host: hostname, port });
      this.#running = { listener, extensions, address };
      for (const extension of extensions) await extension.started?.(address, host);
    } catch (error) {
      await (this.#running ? this.#stop() : listener.close());
      throw error;
    }
    this._status$.next('connected');
    this.#events.emit('listening', this.address());
  }

  async #stop(): Promise<void> {
    if (!this.#running) return;
    const { listener, extensions } = this.#running;
    for (const extension of extensions) {
      try {
        await extension.stopping?.();
      } catch (error) {
        this.logger.error(`A step of the shutdown failed: ${messageOf(error)}`);
      }
    }
    await listener.close();
    this.#running = undefined;
    this._status$.next('disconnected');
    this.#events.emit('close');
  }

  #whileRunning(): Running {
    if (!this.#running) throw new Error('The Triple server is not listening; await app.listen() first');
    return this.#running;
  }

  #handle(handler: MessageHandler, request: unknown, call: ServerCall): void {
    const context = new TripleContext(call);
    const run = (): void => {
      handler(request, context).then(
        (result) => call.answer(result),
        (error) => call.fail(error),
      );
    };
    if (this.onProcessingEndHook) call.onSettled(() => this.onProcessingEndHook(this.transportId, context));
    if (this.onProcessingStartHook === this.#defaultStartHook) return run();
    const done = (): Promise<void> =>
      new Promise((resolve) => {
        call.onSettled(() => resolve());
        if (!call.isSettled) run();
      });
    Promise.resolve(this.onProcessingStartHook(this.transportId, context, done)).catch((error) =>
      call.fail(error),
    );
  }
}
