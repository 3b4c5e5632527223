import { Inject, Optional } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { checkHandlers } from './controller-handlers';
import { warnOfUnservedClasses } from './wiring';

const CREATED = Symbol('triple:created');
const watched = new WeakSet<ModulesContainer>();
const transports = new WeakMap<object, readonly object[]>();

/**
 * A transport never sees a controller or the application. Nest sets an injected property once it has created a
 * controller and before it binds the handlers, so a setter gets to see both.
 */
export function watchInstances(prototype: object): void {
  if (CREATED in prototype) return;
  Object.defineProperty(prototype, CREATED, {
    set(this: object, modules: ModulesContainer) {
      checkHandlers(this);
      if (watched.has(modules)) return;
      watched.add(modules);
      watchTransports(modules);
      warnOfUnservedClasses(modules);
    },
  });
  Inject(ModulesContainer)(prototype, CREATED);
  Optional()(prototype, CREATED);
}

/** All the transports of a server's application, if it has a Triple controller. */
export function transportsBeside(server: object): readonly object[] {
  return transports.get(server) ?? [];
}

function watchTransports(modules: ModulesContainer): void {
  const servers: object[] = [];
  // Nest 10 and early releases of 11 keep no such registry.
  modules.getRpcTargetRegistry?.<object>().subscribe((server) => {
    servers.push(server);
    transports.set(server, servers);
  });
}
