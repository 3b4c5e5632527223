import type { CallOptions, ServiceOptions } from '../../client/call-options';
import type { CallingOptions } from '../../client/client-options';
import type { BALANCER_NAMES, ClusterOptions, ClusterPolicy } from '../../cluster/cluster-options';
import type { TripleMetadata } from '../../protocol/metadata';
import type { DiscoveryOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';

/**
 * The options of `new TripleClient` and `TripleModule.register`. Times are in ms, and sizes are in bytes.
 *
 * Values may be text from the environment, such as `"5000"` or `"true"`. A wrong value throws a `TypeError`
 * that names the option, and an unknown option gets a warning.
 */
export interface TripleClientInit extends CallingOptions, ClusterOptions, DiscoveryOptions, SchemaOptions {
  /**
   * Records an OpenTelemetry span and metrics for each call, and sends the trace context to the provider. It
   * needs the package `@opentelemetry/api`. Default: false.
   *
   * The attribute `server.address` is the client's only `url`, or its registry and the service, or else the
   * provider. Attributes that depend on the provider are set when the span ends, so a sampler does not see
   * them. A span has an `attempt failed` event for each attempt that was retried. The `triple.*` metrics come
   * from the meter `nestjs-triple/transport`.
   */
  telemetry?: boolean;
}

/**
 * The options of a client, with `url`, `registry` and `loadBalance` as text only, so that your code can read
 * them back as text. `TripleClientInit` also allows a port number, an array of registries and a balancer
 * function.
 */
export interface TripleClientOptions extends TripleClientInit {
  url?: string | readonly string[];
  registry?: string;
  loadBalance?: (typeof BALANCER_NAMES)[number];
}

/**
 * Options for all calls of one stub, which is the object that `getService` returns. They win over the
 * client's options.
 */
export interface TripleStubOptions extends ServiceOptions, ClusterPolicy {}

/** The options of `getService`. */
export type StubInit = TripleStubOptions & {
  /**
   * Makes each method with a single reply send its call at once and return a promise. To cancel such a call,
   * pass a `signal`. Default: false, so methods return cold Observables.
   */
  promises?: boolean;
};

/**
 * Options of a single call, which you pass after the request. They win over the options of the stub and the
 * client. An unknown option is ignored, with one warning for each of the first 100 names.
 */
export interface TripleCallOptions extends CallOptions, ClusterPolicy {}

/**
 * A `TripleMetadata` or a grpc-js `Metadata` in the place of a call's options. Its type includes the options,
 * so that a mock or a wrapper of a stub may declare only those.
 */
type MetadataArgument = (TripleMetadata | { getMap(): object; toJSON(): object }) & TripleCallOptions;

/**
 * What a stub's method takes after the request: options, or metadata and then options, as with Nest's gRPC
 * client. It is one tuple, because a function with fewer parameters cannot be assigned to a union of tuples.
 */
export type CallArguments = [options?: TripleCallOptions | MetadataArgument, more?: TripleCallOptions];

/** Whether a client has at least one open connection to a provider. */
export type TripleClientStatus = 'connected' | 'disconnected';

/** The events of a `TripleClient`, for its method `on`. */
export type TripleClientEvents = {
  /** The client had no open connection, and has opened one. */
  connect: () => void;
  /** The client's last open connection has closed. */
  disconnect: () => void;
  /** An attempt to connect has failed. You do not have to listen for this event. */
  error: (error: Error) => void;
};
