import type { TripleAddress } from '../../protocol/address';
import type { QosOptions } from '../../qos/qos';
import type { AnnounceOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';
import type { ServiceDefinition } from '../../schema/service-definition';
import type { CallLogOptions } from '../../server/call-log';
import type { CorsOptions } from '../../server/http/cors';
import type { ServingOptions } from '../../server/server-options';
import type { ProviderOptions } from '../../server/service-settings';
import type { TripleHealth } from '../../services/triple-health';
import type { PropagationOptions } from '../propagation';

/** All that a server takes. */
export interface TripleServerInit
  extends ServingOptions, AnnounceOptions, SchemaOptions, ProviderOptions, CallLogOptions {
  /** Serve only these, by full name or definition. Default: every service with handlers that this server has a schema for. */
  services?: readonly (string | ServiceDefinition)[];
  /** Calls made while handling a call take it as their `parent` without being told, and carry on its trace and transaction keys. Default: false. */
  propagation?: boolean | PropagationOptions;
  /** Answer Dubbo's QoS commands, such as `ready` and `offline`, on port 22222 or the one given. Default: false. */
  qos?: boolean | QosOptions;
  /** Also answer dubbo:// on the same port, for the services defined by Java interfaces. With `'only'`, a registry lists those as dubbo:// alone. Default: false. */
  dubbo?: boolean | 'only';
  /** Let pages of other origins call: `true` for any. Default: off. */
  cors?: boolean | CorsOptions;
  /** Serve `grpc.health.v1`, from this `TripleHealth` if one is given. Default: true. */
  health?: boolean | TripleHealth;
  /** Serve the routes of a schema's `google.api.http` options. Default: true. */
  rest?: boolean;
  /** Serve Java interfaces over HTTP as Dubbo 3.3 does: by GET, forms and named arguments, and at their annotations' routes. Default: false. */
  javaRoutes?: boolean;
  /** Describe the JSON and REST routes in OpenAPI 3.0, at `/dubbo/openapi/api-docs`. Default: false. */
  openapi?: boolean;
  /** Serve gRPC server reflection. Default: false. */
  reflection?: boolean;
  /** Record OpenTelemetry spans and durations, through `@opentelemetry/api`. Default: false. */
  telemetry?: boolean;
}

/** A server's options with addresses as text and switches as booleans, so that a program can read them back as such. `TripleServerInit` takes more. */
export interface TripleServerOptions extends TripleServerInit {
  url?: string;
  registry?: string;
  propagation?: boolean;
  dubbo?: boolean;
}

export type TripleCorsOptions = CorsOptions;

export type TripleServerStatus = 'connected' | 'disconnected';

export type TripleServerEvents = {
  listening: (address: TripleAddress) => void;
  close: () => void;
};
