import { Controller, Logger, type Type } from '@nestjs/common';
import type { ServiceDefinition, ServiceShape } from '../../../schema/service-definition';
import { readServiceOptions } from '../../options/server-tables';
import type { CheckedHandlers } from '../../service-types';
import { watchDecorators } from './replaced-methods';
import { watchInstances } from './application';
import { addHandler, adoptHandlers } from './controller-handlers';
import type { TripleMethodOptions, TripleServiceOptions, TripleStreamOptions } from './handler-declaration';
import { readDecoratedParameters } from './handler-parameters';
import { markService } from './wiring';

/** Makes a class a controller for a service. With a definition, a handler of the wrong type fails to compile. */
export function TripleService<Shape extends ServiceShape>(
  service: ServiceDefinition<Shape>,
  options?: TripleServiceOptions,
): <Instance extends CheckedHandlers<Shape, Instance> & object>(target: Type<Instance>) => void;
export function TripleService(service: string, options?: TripleServiceOptions): ClassDecorator;
export function TripleService(
  service: string | ServiceDefinition,
  given: TripleServiceOptions = {},
): unknown {
  const options = readServiceOptions(given, new Logger(TripleService.name));
  return (target: Type): void => {
    Controller({ scope: options.scope, durable: options.durable })(target);
    adoptHandlers(target.prototype, { ...options, service });
    markService(target, service);
    watchInstances(target.prototype);
  };
}

/** Handles a unary method. */
export function TripleMethod(
  service?: string | ServiceDefinition | TripleMethodOptions,
  method?: string,
): MethodDecorator {
  return handlerDecorator(toOptions(service, method), false);
}

/** Handles a server, client or bidirectional stream; the schema says which. */
export function TripleStream(
  service?: string | ServiceDefinition | TripleStreamOptions,
  method?: string,
): MethodDecorator {
  return handlerDecorator(toOptions(service, method), true);
}

function toOptions(
  service?: string | ServiceDefinition | TripleStreamOptions,
  method?: string,
): TripleStreamOptions {
  return typeof service === 'object' && !('schema' in service) ? { method, ...service } : { service, method };
}

function handlerDecorator(options: TripleStreamOptions, isStream: boolean): MethodDecorator {
  watchDecorators();
  return (prototype, propertyKey, descriptor: PropertyDescriptor) => {
    const key = String(propertyKey);
    const controller = { service: prototype.constructor.name };
    const parameters = readDecoratedParameters(prototype, key);
    addHandler(prototype, key, descriptor, { options, controller, isStream, parameters });
    watchInstances(prototype);
    return descriptor;
  };
}
