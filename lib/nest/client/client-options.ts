import type { CallOptions, ServiceOptions } from '../../client/call-options';
import type { CallingOptions } from '../../client/client-options';
import type { ClusterOptions, ClusterPolicy } from '../../cluster/cluster-options';
import type { TripleMetadata } from '../../protocol/metadata';
import type { DiscoveryOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';

export interface TripleClientOptions extends CallingOptions, ClusterOptions, DiscoveryOptions, SchemaOptions {
  /** Record OpenTelemetry spans and durations, through `@opentelemetry/api`. Default: false. */
  telemetry?: boolean;
}

export interface TripleStubOptions extends ServiceOptions, ClusterPolicy {}

export interface TripleCallOptions extends CallOptions, ClusterPolicy {
  /** When the call must be over, as a `Date` or in ms since the epoch. The earlier of this and `timeout` holds. */
  deadline?: Date | number;
}

/** What a stub takes after the request: options; or metadata and then options, as Nest's gRPC client does. */
export type CallArguments =
  | [options?: TripleCallOptions]
  | [
      metadata: TripleMetadata | { getMap(): object; toJSON(): object } | undefined,
      options?: TripleCallOptions,
    ];

export type TripleClientStatus = 'connected' | 'disconnected';

export type TripleClientEvents = {
  connect: () => void;
  disconnect: () => void;
  /** An attempt to connect has failed. */
  error: (error: Error) => void;
};
