import type { SchemaOptions } from '../schema/schema-catalog';
import type { CorsOptions } from '../server/http/cors';
import type { ServingOptions } from '../server/server-options';
import type { TripleHealth } from '../services/triple-health';

export interface TripleServerOptions extends ServingOptions, SchemaOptions {
  /** Calls made while handling a call take it as their `parent` without being told. Default: false. */
  propagation?: boolean;
  /** Let pages of other origins call: `true` for any. Default: off. */
  cors?: boolean | CorsOptions;
  /** Serve `grpc.health.v1`, from this `TripleHealth` if one is given. Default: true. */
  health?: boolean | TripleHealth;
  /** Serve gRPC server reflection. Default: false. */
  reflection?: boolean;
}
