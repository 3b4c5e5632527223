import type { SchemaOptions } from '../schema/schema-catalog';
import type { ServingOptions } from '../server/server-options';

export interface TripleServerOptions extends ServingOptions, SchemaOptions {
  /** Calls made while handling a call take it as their `parent` without being told. Default: false. */
  propagation?: boolean;
}
