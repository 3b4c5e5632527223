import type { CallOptions, ServiceOptions } from '../client/call-options';
import type { CallingOptions } from '../client/client-options';
import type { ClusterOptions } from '../cluster/cluster-options';
import type { SchemaOptions } from '../schema/schema-catalog';

export interface TripleClientOptions extends CallingOptions, ClusterOptions, SchemaOptions {}

export type TripleStubOptions = ServiceOptions;

export type TripleCallOptions = CallOptions;
