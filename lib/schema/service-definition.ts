import type { TransportLogger } from '../support/logger';
import type { ServiceSchema } from './service-schema';
import type { ValueOptions } from './value-options';

/** The TypeScript types of one method. For a streamed side, they are the types of one message. */
export interface MethodShape {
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

export type ServiceShape = Record<string, MethodShape>;

/** A service that carries its own schema: the result of `javaInterface` or of `nestjs-triple generate`. */
export interface ServiceDefinition<Shape extends ServiceShape = ServiceShape> {
  readonly name: string;
  /** Never set: it only carries the types, by each method's local name. */
  readonly shape?: Shape;
  /** @internal */
  schema(options: ValueOptions, logger?: TransportLogger): ServiceSchema;
}
