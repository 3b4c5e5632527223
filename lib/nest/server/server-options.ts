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

/**
 * The options of `new TripleServer`. Times are in ms, and sizes are in bytes.
 *
 * Values may be text from the environment, such as `"5000"` or `"true"`. A wrong value throws a `TypeError`
 * that names the option, and an unknown option gets a warning.
 */
export interface TripleServerInit
  extends ServingOptions, AnnounceOptions, SchemaOptions, ProviderOptions, CallLogOptions {
  /**
   * The only services that this server serves, by full name or definition. Use it when an application has
   * several servers. A listed service that has no handlers stops the server from starting. Default: every
   * service that has handlers and whose schema the server has.
   */
  services?: readonly (string | ServiceDefinition)[];
  /**
   * Gives the outgoing calls of a handler the context of the incoming call, without any code in the handler.
   * They get its deadline and are cancelled with it. They also carry its trace and transaction keys, for
   * OpenTelemetry, Zipkin, SkyWalking and Seata. An object passes on more metadata. Default: false.
   *
   * A client with `telemetry` sends its own span instead of the caller's `traceparent`.
   */
  propagation?: boolean | PropagationOptions;
  /**
   * Answers Dubbo's QoS commands, such as `ready`, `offline` and `online`, over HTTP and telnet on a second
   * port. `true` uses port 22222 on every interface. Default: false.
   *
   * - Over HTTP, use GET or POST. The service pattern is the first value of the query or form, under any
   *   name, or the second path segment of a GET. It may also match `name:version`.
   * - An unknown command gets status 404, a refused one 403, and a failed one 500. Over telnet, `quit` closes
   *   the connection.
   * - Only callers on loopback may use more than `live`, `startup` and `ready`. There is no list of allowed
   *   remote addresses.
   * - A request from a browser or a proxy does not count as loopback. That is one with `Origin`, `Referer`,
   *   `Sec-Fetch-Site`, a browser's `User-Agent`, `Forwarded`, `X-Forwarded-For` or `X-Forwarded-Proto`, or
   *   with a `Host` that is not an IP address, `localhost` or the machine's name.
   * - A line may have 2,048 bytes, and a form 64 KiB. An idle connection is closed after 5 minutes. Loopback
   *   may have 100 connections, and all other callers together 100. Beyond that, the oldest is closed.
   */
  qos?: boolean | QosOptions;
  /**
   * Also answers the dubbo:// protocol on the same port, for the unary methods of Java interfaces. Default:
   * false.
   *
   * With `true`, the registry lists those services under both protocols, and consumers may move to Triple.
   * With `'only'`, it lists them as dubbo:// alone, but the port still answers Triple and HTTP.
   */
  dubbo?: boolean | 'only';
  /**
   * Allows web pages of other origins to call the server. `true` allows every origin, without cookies.
   * Default: false.
   */
  cors?: boolean | CorsOptions;
  /**
   * Serves the gRPC health service, `grpc.health.v1`. Give a `TripleHealth` to set its statuses from your own
   * providers. Your guards do not apply to it. Default: true.
   */
  health?: boolean | TripleHealth;
  /**
   * Serves the REST routes that `google.api.http` options declare in the .proto files. The routes of
   * `@TripleRoute` are served in any case. Default: true.
   *
   * A custom pattern with the kind `*` takes every HTTP method.
   */
  rest?: boolean;
  /**
   * Serves Java interfaces over ordinary HTTP, as Dubbo 3.3 does. Each method answers GET, forms and named
   * arguments at `/<interface>/<method>`, and at the routes of its annotations. JSON replies then have Java's
   * form, so longs are numbers. Default: false.
   *
   * Any web page can send a GET or a form without a CORS preflight, so do not authorize calls by cookies
   * alone.
   *
   * - Each method answers GET, HEAD, POST, PUT, PATCH and DELETE.
   * - In a query or a form, you can also give a class as JSON under its parameter's name.
   * - A name that fills nothing is logged once. With `strict`, it gets status 400.
   * - A `String` is sent as `text/plain` to a caller that asks for text first, or that sent text.
   * - fastjson2's field names and formats apply to replies.
   * - Protobuf services and the routes of `@TripleRoute` do not change.
   */
  javaRoutes?: boolean;
  /**
   * Serves an OpenAPI 3.0 document of the JSON and REST routes at `/dubbo/openapi/api-docs`. Your guards do
   * not apply to it, so anyone who reaches the port can read it. Default: false.
   *
   * - The document's title is the server's `application`.
   * - Overloads, groups and versions that share a route are one operation.
   * - The default route of a Java method is listed under GET and POST only.
   * - `{name=shelves/…}` with a wildcard is listed as `shelves/{name}`, because generated clients escape a
   *   slash in a parameter.
   * - A server stream is listed as `text/event-stream`. A method with a streamed request is left out.
   */
  openapi?: boolean;
  /**
   * Serves gRPC reflection (v1 and v1alpha) for the protobuf services, which tools such as grpcurl use. Your
   * guards do not apply to it, so anyone who reaches the port can read the schema. Default: false.
   *
   * The descriptors leave out comments and custom options.
   */
  reflection?: boolean;
  /**
   * Records an OpenTelemetry span and metrics for each call, and continues the caller's trace. It needs the
   * package `@opentelemetry/api`. Default: false.
   *
   * The attribute `server.address` is the address that the server listens on, or the machine's name for a
   * wildcard. A span is marked as failed only for codes that are the server's fault. The `triple.*` metrics
   * come from the meter `nestjs-triple/transport`.
   */
  telemetry?: boolean;
}

/**
 * The options of a server, with `url` and `registry` as text, and `propagation` and `dubbo` as booleans, so
 * that your code can read them back as those types. `TripleServerInit` also allows a port number, an array of
 * registries, an object for `propagation` and `dubbo: 'only'`.
 */
export interface TripleServerOptions extends TripleServerInit {
  url?: string;
  registry?: string;
  propagation?: boolean;
  dubbo?: boolean;
}

/** The server's option `cors`, which says which web pages may call the server from a browser. */
export type TripleCorsOptions = CorsOptions;

/** Whether a server is listening (`connected`) or has closed (`disconnected`). */
export type TripleServerStatus = 'connected' | 'disconnected';

/** The events of a `TripleServer`, for its method `on`. */
export type TripleServerEvents = {
  /** The server has started. The listener gets the address that it listens on. */
  listening: (address: TripleAddress) => void;
  /** The server has closed its port and ended all its calls. */
  close: () => void;
};
