import { Inject, Optional } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { checkHandlers } from './controller-handlers';
import { warnOfUnservedClasses } from './wiring';

const CREATED = Symbol('triple:created');
const watched = new WeakSet<ModulesContainer>();
const transports = new WeakMap<object, readonly object[]>();

/**
 * Runs our checks on each controller instance, by adding a hidden injected property to its class. Nest gives
 * a transport no access to controllers or modules. But it sets injected properties after it creates a
 * controller and before it binds the handlers, so the property's setter sees both at the right time.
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

/**
 * Returns all transports of a server's application. The list is empty if the application has no Triple
 * controller.
 */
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
