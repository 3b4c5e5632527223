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

/**
 * Makes a class the controller of a service. It includes `@Controller()`, so list the class under
 * `controllers` in its module. The compiler checks the handlers' types against the definition.
 *
 * @param service - A definition from `nestjs-triple generate` or `javaInterface`.
 *
 * @example
 * ```ts
 * import { javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
 *
 * const Users = javaInterface('com.acme.Users', { nameOf: { params: ['long'], returns: 'String' } });
 *
 * // You do not need the semicolons before decorators. They only keep editors from cutting this example.
 * ;@TripleService(Users, { version: '2.0.0' })
 * export class UsersController {
 *   ;@TripleMethod()
 *   nameOf(id: string) {
 *     return `User ${id}`;
 *   }
 * }
 * ```
 */
export function TripleService<Shape extends ServiceShape>(
  service: ServiceDefinition<Shape>,
  options?: TripleServiceOptions,
): <Instance extends CheckedHandlers<Shape, Instance> & object>(target: Type<Instance>) => void;
/**
 * Makes a class the controller of a service in the server's .proto files. It includes `@Controller()`, so
 * list the class under `controllers` in its module. Mark each handler with `@TripleMethod()` or
 * `@TripleStream()`.
 *
 * @param service - The service's full name, such as `'demo.Greeter'`. You may leave out the package if only
 * one service has that name.
 */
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

/**
 * Marks a method as the handler of a unary method, which has one request and one reply. The handler gets the
 * request, or a Java method's arguments, and then a `TripleContext`. `@Payload()` and `@Ctx()` work too.
 *
 * It returns the reply as a value, a promise or an Observable, whose last value is sent. To fail the call,
 * throw a `TripleError`.
 *
 * @param service - The service, or an object of options. Default: the service of `@TripleService`.
 * @param method - The method's name in the schema. Default: the handler's name.
 *
 * @example
 * ```ts
 * import { type TripleContext, TripleMethod, TripleService } from 'nestjs-triple';
 *
 * // You do not need the semicolons before decorators. They only keep editors from cutting this example.
 * ;@TripleService('demo.Greeter')
 * export class GreeterController {
 *   ;@TripleMethod()
 *   greet({ name }: { name: string }, context: TripleContext) {
 *     return { text: `Hi ${name} from ${context.peer.host}` };
 *   }
 * }
 * ```
 */
export function TripleMethod(
  service?: string | ServiceDefinition | TripleMethodOptions,
  method?: string,
): MethodDecorator {
  return handlerDecorator(toOptions(service, method), false);
}

/**
 * Marks a method as the handler of a server, client or bidirectional stream. The schema says which kind it
 * is. The handler gets a streamed request as a `TripleInbound`, and pipes run on each of its messages.
 *
 * It returns a streamed reply as an Observable, a generator or any other iterable. An iterable is read only
 * as fast as the caller reads the replies.
 *
 * @param service - The service, or an object of options. Default: the service of `@TripleService`.
 * @param method - The method's name in the schema. Default: the handler's name.
 *
 * @example
 * ```ts
 * import { type TripleInbound, TripleService, TripleStream } from 'nestjs-triple';
 *
 * // You do not need the semicolons before decorators. They only keep editors from cutting this example.
 * ;@TripleService('demo.Greeter')
 * export class GreeterController {
 *   ;@TripleStream()
 *   async *chat(hellos: TripleInbound<{ name: string }>) {
 *     for await (const { name } of hellos) yield { text: `Hi ${name}` };
 *   }
 * }
 * ```
 */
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
