import type { TransportLogger } from '../support/logger';
import type { ServiceSchema } from './service-schema';
import type { ValueOptions } from './value-options';

/** The TypeScript types of one method. For a stream, they are the types of one message. */
export interface MethodShape {
  /** Which sides of the call are streams. */
  kind: 'unary' | 'server-stream' | 'client-stream' | 'bidi';
  /** The arguments as a caller may give them. */
  argsInput: unknown[];
  /** The arguments as a handler receives them. */
  args: unknown[];
  /** The reply as a handler may give it. */
  resultInput: unknown;
  /** The reply as a caller receives it. */
  result: unknown;
}

/** The TypeScript types of a service's methods, by the names that stubs and handlers use. */
export type ServiceShape = Record<string, MethodShape>;

/**
 * A service together with its schema and its TypeScript types. `nestjs-triple generate` writes one for each
 * service, and `javaInterface` returns one. Pass it to `@TripleService`, `getService` or
 * `@InjectTripleService`. It needs no `protoPath`.
 */
export interface ServiceDefinition<Shape extends ServiceShape = ServiceShape> {
  /** The full name of the service: a protobuf service with its package, or a Java interface. */
  readonly name: string;
  /** The types of the service's methods. It exists only for the compiler, and is undefined at run time. */
  readonly shape?: Shape;
  /** @internal */
  schema(options: ValueOptions, logger?: TransportLogger): ServiceSchema;
}
