import type { ScopeOptions, Type } from '@nestjs/common';
import { MessagePattern, Transport } from '@nestjs/microservices';
import {
  PATTERN_EXTRAS_METADATA,
  PATTERN_METADATA,
  TRANSPORT_METADATA,
} from '@nestjs/microservices/constants.js';
import type { ServiceVariant } from '../../../protocol/service-key';
import { findMethod } from '../../../schema/method-names';
import type { ServiceDefinition } from '../../../schema/service-definition';
import type { RestRoute } from '../../../server/rest/rest-binding';
import type { ProviderOptions } from '../../../server/service-settings';
import type { Method } from './handler-metadata';
import { declareMessageType, declareParameters, type ParameterMetadata } from './handler-parameters';
import { routesOf } from './route-decorator';

/** The transport id that Triple handlers are registered under. */
export const TRIPLE_TRANSPORT = Symbol.for('nestjs-triple');

/** Options of `@TripleService`. They win over the server's options of the same name. */
export interface TripleServiceOptions extends ServiceVariant, ScopeOptions, ProviderOptions {
  /**
   * Other names under which the service is served and registered, such as a Java interface's name. Default:
   * none.
   */
  alias?: string | readonly string[];
}

/** Options of `@TripleMethod`. `group` and `version` default to those of `@TripleService`. */
export interface TripleMethodOptions extends ServiceVariant {
  /**
   * The service's definition, or its name in the server's schema. Default: the service of `@TripleService`,
   * or else the name of the class.
   */
  service?: string | ServiceDefinition;
  /**
   * The method's name in the schema. Default: the handler's name. A handler for `GetURL` may be called
   * `GetURL`, `getURL` or `getUrl`.
   */
  method?: string;
}

/** Options of `@TripleStream`. `group` and `version` default to those of `@TripleService`. */
export interface TripleStreamOptions extends TripleMethodOptions {
  /**
   * The class of each message of a streamed request. Pipes such as `ValidationPipe` need it, because
   * TypeScript does not record a stream's message type. Default: none, so `ValidationPipe` checks nothing.
   */
  message?: Type;
}

/** The options that a controller class gives to its handlers. */
export interface ControllerOptions extends TripleServiceOptions {
  readonly service: string | ServiceDefinition;
}

/** What the decorators have declared for one method. */
export interface DecoratedHandler {
  readonly options: TripleStreamOptions;
  readonly controller: ControllerOptions;
  readonly isStream: boolean;
  readonly parameters?: ParameterMetadata;
}

/** Describes a handler to a server. It is passed in the extras of the handler's pattern. */
export interface HandlerDeclaration extends ServiceVariant {
  /** `Class.method`, for error messages. */
  readonly label: string;
  /** The controller's prototype. */
  readonly prototype: object;
  readonly service: string | ServiceDefinition;
  readonly method: string;
  readonly aliases: readonly string[];
  readonly provider: ProviderOptions;
  /** It is a function because `@TripleRoute` may be applied after the handler's decorator. */
  routes(): readonly RestRoute[];
  readonly isStream: boolean;
}

export function labelOf(prototype: object, key: string): string {
  return `${prototype.constructor.name}.${key}`;
}

export function declarationIn(extras?: Record<string, unknown>): HandlerDeclaration | undefined {
  return extras?.triple as HandlerDeclaration | undefined;
}

export function isDeclared(method: Method): boolean {
  return declarationIn(Reflect.getMetadata(PATTERN_EXTRAS_METADATA, method)) !== undefined;
}

/**
 * Makes Nest pass a handler to the servers, with our declaration in its extras. Nest keeps only one pattern
 * for each method, so we set ours only if the method has no pattern of another transport.
 */
export function declare(prototype: object, key: string, value: Method, handler: DecoratedHandler): void {
  const { options, controller, isStream } = handler;
  const {
    service = controller.service,
    method = key,
    group = controller.group,
    version = controller.version,
  } = options;
  const triple: HandlerDeclaration = {
    label: labelOf(prototype, key),
    prototype,
    service,
    method,
    group,
    version,
    aliases: service === controller.service ? [controller.alias ?? []].flat() : [],
    provider: controller,
    isStream,
    routes: () => routesOf(prototype, key),
  };
  const isNamed = typeof service === 'string';
  const transport: unknown = Reflect.getMetadata(TRANSPORT_METADATA, value);
  declareParameters(prototype, key, {
    label: triple.label,
    method: value,
    decorated: handler.parameters,
    arity: isNamed ? 1 : (findMethod(service.schema({}), method)?.arity ?? 1),
    isGrpcHandler: transport === Transport.GRPC,
  });
  if (isStream) declareMessageType(prototype, key, options.message);
  if (transport === TRIPLE_TRANSPORT || !Reflect.hasMetadata(PATTERN_METADATA, value)) {
    const pattern = { service: isNamed ? service : service.name, rpc: method };
    MessagePattern(pattern, TRIPLE_TRANSPORT)(prototype, key, { value });
  }
  const extras = { ...Reflect.getMetadata(PATTERN_EXTRAS_METADATA, value), triple };
  Reflect.defineMetadata(PATTERN_EXTRAS_METADATA, extras, value);
}
