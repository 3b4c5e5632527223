import type { Observable } from 'rxjs';
import type { TripleAddress } from '../protocol/address';
import type { TripleAuth } from '../protocol/credentials';
import type { TripleMetadata, TripleMetadataInit } from '../protocol/metadata';
import type { ParametersInit } from '../protocol/parameters';
import type { ServiceVariant } from '../protocol/service-key';
import type { TripleError } from '../protocol/triple-error';

/** What a nested call takes from the call being served. A `TripleContext` is one. */
export interface CallParent {
  readonly deadline?: number;
  readonly signal: AbortSignal;
  readonly metadata: TripleMetadata;
  /**
   * What the server's `propagation` passes on, where the nested call does not set it.
   * @internal
   */
  readonly propagated?: { readonly metadata: TripleMetadata; readonly tag?: string };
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
  /** When the call must be over, as a `Date` or in ms since the epoch. The earlier of this and any timeout holds. */
  deadline?: Date | number;
  /** Aborting it cancels the call. */
  signal?: AbortSignal;
  /** The call being served: its deadline, cancellation and trace headers carry over. `null` turns off `propagation`. */
  parent?: CallParent | null;
  onHeaders?: (headers: TripleMetadata) => void;
  onTrailers?: (trailers: TripleMetadata) => void;
}

/** What a client and a service may each say of the caller. The service's outranks; parameters are merged. */
export interface CallerOptions {
  /** Credentials for providers that have `auth=true`. Default: those in the provider's URL. */
  auth?: TripleAuth;
  /** The parameters of a Dubbo consumer, such as `find.timeout`, or a `region` for routing rules to read. */
  parameters?: ParametersInit;
}

export interface ServiceOptions extends CallDefaults, CallerOptions, ServiceVariant {
  /** The applications that offer the service, in place of the registry's name mapping. */
  providedBy?: string | readonly string[];
  /** For a Java interface: `hessian2` or `fastjson2`. Default: what the provider prefers. */
  serialization?: string;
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
  /** Where the latest attempt went. Set once a provider is chosen. */
  readonly provider?: Readonly<TripleAddress & { protocol?: 'tri' | 'dubbo' }>;
  /** Set once they have arrived. */
  readonly responseHeaders?: TripleMetadata;
  readonly responseTrailers?: TripleMetadata;
  /**
   * Told of each attempt that failed and is followed by another.
   * @internal
   */
  onRetry?: (error: TripleError) => void;
}

/** Returns `next()`, piped as it likes; or nothing, to let the call go on as it now stands. May be async. */
export type TripleInterceptor = (
  call: TripleCall,
  next: () => Observable<unknown>,
) => Observable<unknown> | void | Promise<Observable<unknown> | void>;
