import type { Observable } from 'rxjs';
import type { TripleMetadata, TripleMetadataInit } from '../protocol/metadata';
import type { ServiceVariant } from '../protocol/service-key';

/** What a nested call takes from the call being served. A `TripleContext` is one. */
export interface CallParent {
  readonly deadline?: number;
  readonly signal: AbortSignal;
  readonly metadata: TripleMetadata;
}

/** Options that a client, a service and a call may each set. The narrowest wins; metadata is merged. */
export interface CallDefaults {
  /** In ms, covering interceptors, connecting and retries. As a default it applies to unary calls only. Default: none. */
  timeout?: number;
  metadata?: TripleMetadataInit;
  /** The coding for request messages, such as `gzip`. Default: none. */
  compression?: string;
}

export interface CallOptions extends CallDefaults {
  /** Aborting it cancels the call. */
  signal?: AbortSignal;
  /** The call being served: its deadline, cancellation and trace headers carry over. `null` turns off `propagation`. */
  parent?: CallParent | null;
  onHeaders?: (headers: TripleMetadata) => void;
  onTrailers?: (trailers: TripleMetadata) => void;
}

export interface ServiceOptions extends CallDefaults, ServiceVariant {
  /** The name to send, where the provider knows the service by another than the schema's. */
  alias?: string;
  /** The names to send for methods, by the stub's method name. */
  methodAliases?: Readonly<Record<string, string>>;
}

/** A call on its way out, as interceptors see it. */
export interface TripleCall extends Readonly<ServiceVariant> {
  readonly service: string;
  readonly method: string;
  /** In ms since the epoch. */
  readonly deadline?: number;
  /** This call's own copy, to be changed freely. */
  readonly metadata: TripleMetadata;
  /** May be replaced. An Observable if the request is a stream; an array if the method takes several arguments. */
  request: unknown;
  /** Set once they have arrived. */
  readonly responseHeaders?: TripleMetadata;
  readonly responseTrailers?: TripleMetadata;
}

/** Returns `next()`, piped as it likes; or nothing, to let the call go on as it now stands. May be async. */
export type TripleInterceptor = (
  call: TripleCall,
  next: () => Observable<unknown>,
) => Observable<unknown> | void | Promise<Observable<unknown> | void>;
