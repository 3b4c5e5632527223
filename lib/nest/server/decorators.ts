import { Controller, type ScopeOptions, type Type } from '@nestjs/common';
import { MessagePattern } from '@nestjs/microservices';
import type { ServiceVariant } from '../../protocol/service-key';
import { findMethod } from '../../schema/method-names';
import type { ServiceDefinition, ServiceShape } from '../../schema/service-definition';
import type { RestRoute } from '../../server/rest/rest-binding';
import {
  declareMessageType,
  declareParameters,
  type ParameterMetadata,
  readDecoratedParameters,
} from './handler-parameters';
import { copyOf, type Method, wrapHandler } from './handler-wrapper';
import { routesOf } from './route-decorator';
import type { TripleHandlers } from '../service-types';

/** The transport id that Triple handlers are registered under. */
export const TRIPLE_TRANSPORT = Symbol.for('nestjs-triple');

export interface TripleServiceOptions extends ServiceVariant, ScopeOptions {
  /** Further names that the service answers to, such as the Java interface's. */
  alias?: string | readonly string[];
}

export interface TripleMethodOptions extends ServiceVariant {
  /** Default: that of `@TripleService`, or else the class's name. */
  service?: string | ServiceDefinition;
  /** Default: the handler's name, in either first-letter case. */
  method?: string;
}

export interface TripleStreamOptions extends TripleMethodOptions {
  /** The class that pipes such as `ValidationPipe` take each message of a streamed request for. */
  message?: Type;
}

/** What the decorators know of a handler. It reaches the server in the pattern's extras. */
export interface HandlerDeclaration extends ServiceVariant {
  /** `Class.method`, for error messages. */
  readonly label: string;
  readonly service: string | ServiceDefinition;
  readonly method: string;
  readonly aliases: readonly string[];
  /** Read late, as `@TripleRoute` may be applied after the handler's decorator. */
  routes(): readonly RestRoute[];
  readonly isStream: boolean;
}

interface DecoratedHandler {
  readonly options: TripleStreamOptions;
  readonly isStream: boolean;
  readonly parameters?: ParameterMetadata;
}

interface DeclaredService extends TripleServiceOptions {
  readonly service: string | ServiceDefinition;
}

const HANDLERS = Symbol('triple:handlers');

/** Makes a class a controller for a service. With a definition, a handler of the wrong type fails to compile. */
export function TripleService<Shape extends ServiceShape>(
  service: ServiceDefinition<Shape>,
  options?: TripleServiceOptions,
): (target: Type<TripleHandlers<ServiceDefinition<Shape>> & object>) => void;
export function TripleService(service: string, options?: TripleServiceOptions): ClassDecorator;
export function TripleService(
  service: string | ServiceDefinition,
  options: TripleServiceOptions = {},
): unknown {
  return (target: Type): void => {
    Controller({ scope: options.scope, durable: options.durable })(target);
    const { prototype } = target;
    for (const [key, handler] of handlersOf(prototype)) {
      // An inherited handler gets a copy of its own, as each subclass may serve another variant.
      if (!Object.hasOwn(prototype, key)) {
        Object.defineProperty(prototype, key, {
          value: copyOf(prototype[key]),
          writable: true,
          configurable: true,
        });
      }
      register(prototype, key, prototype[key], handler, { ...options, service });
    }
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

function handlersOf(prototype: object): ReadonlyMap<string, DecoratedHandler> {
  return Reflect.getMetadata(HANDLERS, prototype) ?? new Map();
}

function handlerDecorator(options: TripleStreamOptions, isStream: boolean): MethodDecorator {
  return (prototype, propertyKey, descriptor: PropertyDescriptor) => {
    const key = String(propertyKey);
    const handler = { options, isStream, parameters: readDecoratedParameters(prototype, key) };
    Reflect.defineMetadata(HANDLERS, new Map(handlersOf(prototype)).set(key, handler), prototype);
    descriptor.value = wrapHandler(descriptor.value, handler.parameters === undefined);
    if (isStream) declareMessageType(prototype, key, options.message);
    register(prototype, key, descriptor.value, handler, { service: prototype.constructor.name });
    return descriptor;
  };
}

function register(
  prototype: object,
  key: string,
  value: Method,
  handler: DecoratedHandler,
  owner: DeclaredService,
): void {
  const {
    service = owner.service,
    method = key,
    group = owner.group,
    version = owner.version,
  } = handler.options;
  const aliases = service === owner.service ? [owner.alias ?? []].flat() : [];
  const label = `${prototype.constructor.name}.${key}`;
  const triple: HandlerDeclaration = {
    label,
    service,
    method,
    group,
    version,
    aliases,
    isStream: handler.isStream,
    routes: () => routesOf(prototype, key),
  };
  const isNamed = typeof service === 'string';
  const arity = isNamed ? 1 : (findMethod(service.schema({}), method)?.arity ?? 1);
  declareParameters(prototype, key, arity, handler.parameters);
  const pattern = { service: isNamed ? service : service.name, rpc: method };
  MessagePattern(pattern, TRIPLE_TRANSPORT, { triple })(prototype, key, { value });
}
