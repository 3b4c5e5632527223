import type { CallOptions, ServiceOptions } from '../../client/call-options';
import type { CallingOptions } from '../../client/client-options';
import type { ClusterOptions, ClusterPolicy } from '../../cluster/cluster-options';
import type { DiscoveryOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';

export interface TripleClientOptions extends CallingOptions, ClusterOptions, DiscoveryOptions, SchemaOptions {
  /** Record OpenTelemetry spans and durations, through `@opentelemetry/api`. Default: false. */
  telemetry?: boolean;
}

export interface TripleStubOptions extends ServiceOptions, ClusterPolicy {}

export interface TripleCallOptions extends CallOptions, ClusterPolicy {}
