import type { EventEmitter } from 'node:events';
import { type INestApplicationContext, Logger } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { map, type Observable } from 'rxjs';
import { type ServerRuntime, runtimeOf, runtimesOfProcess } from './server-runtime';

const logger = new Logger('TripleServer');
const enabled = new WeakSet<object>();
const signals: EventEmitter = process;

type SignalListener = (...args: unknown[]) => unknown;

/**
 * Lets running calls finish when the process gets a signal such as SIGTERM. Call it instead of
 * `app.enableShutdownHooks()`, which runs `onModuleDestroy` while calls are still running.
 *
 * On a signal, the application's Triple servers leave the registry and finish their calls. Only then does
 * Nest run its shutdown hooks. It works for a microservice and for a hybrid application, before or after
 * `listen()`. On Nest 10 and early releases of Nest 11, it stops every Triple server of the process.
 *
 * A hybrid application's HTTP server keeps serving meanwhile. `GrpcCompatServer` waits for running calls only
 * with `gracefulShutdown` or `gracePeriod`. If `enableShutdownHooks()` was called first, this function warns
 * and leaves the order to Nest.
 *
 * @param options - The arguments of `enableShutdownHooks`, such as a list of signals.
 * @returns The application.
 *
 * @example
 * ```ts
 * import type { Type } from '@nestjs/common';
 * import { NestFactory } from '@nestjs/core';
 * import { enableGracefulShutdown, TripleServer } from 'nestjs-triple';
 *
 * async function main(AppModule: Type) {
 *   const strategy = new TripleServer({ protoPath: 'greeter.proto', gracePeriod: 20_000 });
 *   const app = await NestFactory.createMicroservice(AppModule, { strategy });
 *   await enableGracefulShutdown(app).listen();
 * }
 * ```
 */
export function enableGracefulShutdown<App extends INestApplicationContext>(
  app: App,
  ...options: Parameters<INestApplicationContext['enableShutdownHooks']>
): App {
  const nestListeners = listenersAddedBy(() => app.enableShutdownHooks(...options));
  // Nest 10 and early releases of 11 do not list an application's transports, so there we stop every server
  // of the process. That is acceptable, because a signal ends the whole process.
  const runtimes: Observable<ServerRuntime | undefined> =
    app.get(ModulesContainer).getRpcTargetRegistry?.<object>().pipe(map(runtimeOf)) ?? runtimesOfProcess();
  if (nestListeners.length === 0 && !enabled.has(app))
    logger.warn(
      'enableGracefulShutdown cannot finish calls before onModuleDestroy runs, as app.enableShutdownHooks() was called first; remove that call',
    );
  enabled.add(app);

  const running = new Set<ServerRuntime>();
  let isDraining = false;
  const listenerPairs = nestListeners.map(([signal, nestListener]) => {
    const drainingListener: SignalListener = async (...args) => {
      if (isDraining) return;
      isDraining = true;
      await Promise.allSettled([...running].map((runtime) => runtime.stop()));
      isDraining = false;
      await nestListener(...args);
    };
    return { signal, drainingListener, nestListener };
  });
  // Put Nest's listeners back whenever no server is running, so that `app.close()` can find and remove them.
  const swapListeners = (): void => {
    for (const { signal, drainingListener, nestListener } of listenerPairs) {
      const [from, to] =
        running.size > 0 ? [nestListener, drainingListener] : [drainingListener, nestListener];
      if (signals.listeners(signal).includes(from)) signals.on(signal, to).off(signal, from);
    }
  };
  runtimes.subscribe((runtime) => {
    runtime?.status.subscribe((status) => {
      if (status === 'connected') running.add(runtime);
      else running.delete(runtime);
      swapListeners();
    });
  });
  return app;
}

/**
 * Returns the process listeners that `action` adds. Nest has no public list of the signals that it listens
 * for.
 */
function listenersAddedBy(action: () => void): [signal: string, listener: SignalListener][] {
  const added: [string, SignalListener][] = [];
  const note = (signal: string, listener: SignalListener): unknown => added.push([signal, listener]);
  signals.on('newListener', note);
  try {
    action();
  } finally {
    signals.off('newListener', note);
  }
  return added;
}
