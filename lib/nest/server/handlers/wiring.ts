import { Logger, type Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { PATTERN_METADATA } from '@nestjs/microservices/constants.js';
import { findMethod } from '../../../schema/method-names';
import type { ServiceDefinition } from '../../../schema/service-definition';
import type { MethodSchema, ServiceSchema } from '../../../schema/service-schema';
import { chainOf, hasHandlers, ownMethod } from './controller-handlers';
import { labelOf } from './handler-declaration';

// Warnings for mistakes that let an application start, but make it answer UNIMPLEMENTED.

const serviceNames = new WeakMap<object, string>();

export function markService(target: Type, service: string | ServiceDefinition): void {
  serviceNames.set(target, typeof service === 'string' ? service : service.name);
}

/** Warns of each `@TripleService` class of an application that serves nothing. */
export function warnOfUnservedClasses(modules: ModulesContainer): void {
  const classesIn = (list: 'controllers' | 'providers'): Type[] =>
    [...modules.values()].flatMap((module) =>
      [...module[list].values()].map(({ metatype }) => metatype as Type),
    );
  const controllers = classesIn('controllers');
  const logger = new Logger('TripleService');
  for (const target of new Set([...controllers, ...classesIn('providers')])) {
    if (!serviceNames.has(target)) continue;
    const unserved = `${target.name} does not serve ${serviceNames.get(target)}`;
    if (!controllers.some((each) => each === target || each.prototype instanceof target))
      logger.warn(`${unserved}, as its module lists it under providers. List it under controllers`);
    else if (controllers.includes(target) && !hasHandlers(target.prototype))
      logger.warn(`${unserved}, as it has no handler. Put @TripleMethod() or @TripleStream() on its methods`);
  }
}

/**
 * Returns a warning for each controller method that has the name of an unhandled service method, but no
 * decorator.
 */
export function undecoratedMethods(
  schema: ServiceSchema,
  handled: ReadonlyMap<MethodSchema, unknown>,
  prototypes: ReadonlySet<object>,
): string[] {
  return [...prototypes].flatMap((prototype) => {
    const holders = chainOf(prototype).slice(0, -1);
    return [...new Set(holders.flatMap(Object.getOwnPropertyNames))].flatMap((key) => {
      const method = findMethod(schema, key);
      const written = ownMethod(
        holders.find((holder) => Object.hasOwn(holder, key))!,
        key,
      );
      // Skip a method that has a pattern. It handles another service, or belongs to another transport.
      if (!method || handled.has(method) || !written || key === 'constructor') return [];
      if (Reflect.hasMetadata(PATTERN_METADATA, written)) return [];
      const decorator = method.requestStream || method.responseStream ? '@TripleStream()' : '@TripleMethod()';
      return `${labelOf(prototype, key)} has no ${decorator}, so ${schema.name}/${method.name} answers UNIMPLEMENTED`;
    });
  });
}
