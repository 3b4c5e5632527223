import { EventEmitter } from 'node:events';
import type { SecureContextOptions } from 'node:tls';
import type { Logger } from '@nestjs/common';
import type { MessageHandler } from '@nestjs/microservices';
import { concat, type Observable, ReplaySubject, Subject } from 'rxjs';
import type { TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { CallHost } from '../../server/call-host';
import { Listener } from '../../server/connection/listener';
import type { ServerExtension } from '../../server/extension';
import type { MountedService } from '../../server/method-router';
import type { ServerCall } from '../../server/server-call';
import { resolveServerSettings, type ServerSettings } from '../../server/server-options';
import { TripleHealth } from '../../services/triple-health';
import { flushSummaries } from '../../support/log-summary';
import { startTimer } from '../../support/timers';
import { readServerOptions } from '../options/server-tables';
import { mapErrorReply } from './exception-mapping';
import type { HandlerDeclaration } from './handlers/handler-declaration';
import { mountHandlers, selectServices } from './handlers/mount-handlers';
import { installNestHooks } from './nest-hooks';
import { OfferedHandlers } from './handlers/offered-handlers';
import type { ProcessingHooks } from './processing-hooks';
import { ServerRegistration } from './server-registration';
import { serverExtensions } from './server-extensions';
import type { TripleServerInit, TripleServerStatus } from './server-options';
import { reportStart, snapshotOfServer, type TripleServerSnapshot } from './server-report';
import { TripleContext } from './triple-context';

interface Running {
  readonly host: CallHost;
  readonly listener: Listener;
  readonly extensions: readonly ServerExtension[];
  readonly address: TripleAddress;
}

const byStrategy = new WeakMap<object, ServerRuntime>();

/** Returns the runtime of a Nest transport strategy, or undefined if the strategy is not ours. */
export function runtimeOf(strategy: object): ServerRuntime | undefined {
  return byStrategy.get(strategy);
}

const listening = new Set<ServerRuntime>();
const started = new Subject<ServerRuntime>();

/** Emits the servers of this process that are listening now, and then each server that starts. */
export function runtimesOfProcess(): Observable<ServerRuntime> {
  return concat([...listening], started);
}

/**
 * A server's port, handlers and life cycle. `TripleServer` and `GrpcCompatServer` are thin layers over this
 * class.
 */
export class ServerRuntime {
  readonly health: TripleHealth;
  readonly events = new EventEmitter();
  readonly status = new ReplaySubject<TripleServerStatus>(1);
  private readonly options: TripleServerInit;
  private readonly offered: OfferedHandlers;
  private readonly settings: ServerSettings;
  private created?: ServerRegistration;
  private running?: Running;
  /** The latest start or stop. The next one waits for it, so that they never overlap. */
  private transition: Promise<unknown> = Promise.resolve();

  constructor(
    given: TripleServerInit,
    private readonly logger: Logger,
    private readonly hooks: ProcessingHooks,
  ) {
    const options = (this.options = readServerOptions(given, logger));
    this.settings = resolveServerSettings(options);
    this.offered = new OfferedHandlers(options, logger);
    this.health = options.health instanceof TripleHealth ? options.health : new TripleHealth();
    byStrategy.set(hooks.strategy, this);
    installNestHooks();
  }

  get registration(): ServerRegistration | undefined {
    return this.options.registry ? (this.created ??= new ServerRegistration(this.options)) : undefined;
  }

  address(): TripleAddress {
    return this.whileRunning().address;
  }

  inspect(): TripleServerSnapshot {
    return snapshotOfServer(this.running, this.created?.inspect() ?? []);
  }

  reloadTls(options: SecureContextOptions): void {
    this.whileRunning().listener.reloadTls({ ...this.options.tls, ...options });
  }

  async offline(): Promise<void> {
    await this.registration?.offline();
  }

  async online(): Promise<void> {
    await this.registration?.online();
  }

  unwrap<T>(): T {
    return this.whileRunning().listener.server as T;
  }

  addHandler(declaration: HandlerDeclaration, pattern: unknown, handler: MessageHandler): void {
    this.offered.add(declaration, pattern, (request, call) => this.handle(handler, request, call));
  }

  start(
    mount: (offered: OfferedHandlers) => MountedService[] | Promise<MountedService[]> = mountHandlers,
  ): Promise<void> {
    return this.enqueue(async () => {
      this.offered.seal();
      if (!this.running) await this.open(selectServices(await mount(this.offered), this.options));
    });
  }

  stop(): Promise<void> {
    this.offered.seal();
    return this.enqueue(() => this.close(this.settings.limits.drainDelay));
  }

  private enqueue(step: () => Promise<void>): Promise<void> {
    const done = this.transition.then(step);
    this.transition = done.catch(() => undefined);
    return done;
  }

  private async open(services: readonly MountedService[]): Promise<void> {
    const host = new CallHost(this.settings, this.logger, mapErrorReply);
    for (const service of services) host.router.add(service);
    const extensions = serverExtensions(this.options, this.health, this.registration);
    let listener: Listener | undefined;
    try {
      for (const extension of extensions) extension.prepare?.(host);
      listener = new Listener(host, extensions);
      const address = await listener.listen();
      this.running = { host, listener, extensions, address };
      reportStart(address, host, this.options);
      for (const extension of extensions) await extension.started?.(address, host);
    } catch (error) {
      if (this.running) await this.close(0);
      else await this.release(host, extensions, listener);
      throw error;
    }
    this.status.next('connected');
    listening.add(this);
    started.next(this);
    this.events.emit('listening', this.address());
  }

  private async close(drainDelay: number): Promise<void> {
    if (!this.running) return;
    const { host, listener, extensions } = this.running;
    await this.runHooks(extensions, 'stopping');
    if (drainDelay > 0) await new Promise<void>((resolve) => startTimer(resolve, drainDelay));
    await this.release(host, extensions, listener);
    this.running = this.created = undefined;
    listening.delete(this);
    this.status.next('disconnected');
    this.events.emit('close');
  }

  private async release(
    host: CallHost,
    extensions: readonly ServerExtension[],
    listener?: Listener,
  ): Promise<void> {
    if (listener) await listener.close();
    else host.abortAll();
    await this.runHooks(extensions, 'stopped');
    flushSummaries(this.logger);
  }

  private async runHooks(
    extensions: readonly ServerExtension[],
    hook: 'stopping' | 'stopped',
  ): Promise<void> {
    for (const extension of extensions) {
      try {
        await extension[hook]?.();
      } catch (error) {
        this.logger.error(`A step of the shutdown failed: ${messageOf(error)}`);
      }
    }
  }

  private whileRunning(): Running {
    if (!this.running) throw new Error('The Triple server is not listening; await app.listen() first');
    return this.running;
  }

  private handle(handler: MessageHandler, request: unknown, call: ServerCall): void {
    const context = new TripleContext(call);
    const run = (): void => {
      const handled = handler(request, context);
      // Keep the call's `executes` slot until Nest is done. Guards and pipes may still run after the caller
      // has given up.
      call.slot?.holdUntil(handled);
      handled.then(
        (result) => call.answer(result),
        (error) => call.fail(error),
      );
    };
    this.hooks.around(call, run, context, context);
  }
}
