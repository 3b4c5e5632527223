import type { CallOptions, ServiceOptions } from '../../client/call-options';
import type { CallingOptions } from '../../client/client-options';
import type { BALANCER_NAMES, ClusterOptions, ClusterPolicy } from '../../cluster/cluster-options';
import type { TripleMetadata } from '../../protocol/metadata';
import type { DiscoveryOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';

/** All that a client takes. */
export interface TripleClientInit extends CallingOptions, ClusterOptions, DiscoveryOptions, SchemaOptions {
  /** Record OpenTelemetry spans and durations, through `@opentelemetry/api`. Default: false. */
  telemetry?: boolean;
}

/** A client's options with addresses and the balancer as text, so that a program can read them back as such. `TripleClientInit` takes more. */
export interface TripleClientOptions extends TripleClientInit {
  url?: string | readonly string[];
  registry?: string;
  loadBalance?: (typeof BALANCER_NAMES)[number];
}

export interface TripleStubOptions extends ServiceOptions, ClusterPolicy {}

/** What `getService` takes. With `promises: true`, a method with a single reply returns a promise. */
export type StubInit = TripleStubOptions & { promises?: boolean };

export interface TripleCallOptions extends CallOptions, ClusterPolicy {}

/** Also typed as options, of which it has none, so that a mock or a wrapper of a stub may declare only those. */
type MetadataArgument = (TripleMetadata | { getMap(): object; toJSON(): object }) & TripleCallOptions;

/**
 * What a stub takes after the request: options; or metadata and then options, as Nest's gRPC client does.
 * It is one tuple, as a function with fewer parameters does not fit a union of tuples.
 */
export type CallArguments = [options?: TripleCallOptions | MetadataArgument, more?: TripleCallOptions];

export type TripleClientStatus = 'connected' | 'disconnected';

export type TripleClientEvents = {
  connect: () => void;
  disconnect: () => void;
  /** An attempt to connect has failed. */
  error: (error: Error) => void;
};
