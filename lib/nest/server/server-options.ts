import type { AnnounceOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';
import type { CorsOptions } from '../../server/http/cors';
import type { ServingOptions } from '../../server/server-options';
import type { TripleHealth } from '../../services/triple-health';

export interface TripleServerOptions extends ServingOptions, AnnounceOptions, SchemaOptions {
  /** Calls made while handling a call take it as their `parent` without being told. Default: false. */
  propagation?: boolean;
  /** Also answer dubbo:// on the same port, for the services defined by Java interfaces. Default: false. */
  dubbo?: boolean;
  /** Let pages of other origins call: `true` for any. Default: off. */
  cors?: boolean | CorsOptions;
  /** Serve `grpc.health.v1`, from this `TripleHealth` if one is given. Default: true. */
  health?: boolean | TripleHealth;
  /** Serve gRPC server reflection. Default: false. */
  reflection?: boolean;
  /** Record OpenTelemetry spans and durations, through `@opentelemetry/api`. Default: false. */
  telemetry?: boolean;
}
