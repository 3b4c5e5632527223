import type { Observable } from 'rxjs';
import type { TripleAddress } from '../protocol/address';
import type { TripleAuth } from '../protocol/credentials';
import type { TripleMetadata, TripleMetadataInit } from '../protocol/metadata';
import type { ParametersInit } from '../protocol/parameters';
import type { ServiceVariant } from '../protocol/service-key';
import type { TripleError } from '../protocol/triple-error';

/** The incoming call that an outgoing call belongs to. A handler's `TripleContext` has this shape. */
export interface CallParent {
  /** The deadline of the incoming call, in ms since the epoch. The outgoing call ends by then too. */
  readonly deadline?: number;
  /** When this signal aborts, the outgoing call is cancelled. */
  readonly signal: AbortSignal;
  /**
   * The metadata of the incoming call. The outgoing call copies `tri-trace-traceid`, `tri-trace-rpcid` and
   * `tri-unit-info` from it.
   */
  readonly metadata: TripleMetadata;
  /**
   * The metadata and tag that the server's `propagation` passes on. The outgoing call's own values win.
   * @internal
   */
  readonly propagated?: { readonly metadata: TripleMetadata; readonly tag?: string };
}

/** Options that you can set on a client, on a stub and on a call. The most specific value wins. */
export interface CallDefaults {
  /**
   * The maximum time for a whole call, in ms. It includes interceptors, finding a provider, connecting and
   * all retries. When it runs out, the call fails with DEADLINE_EXCEEDED. Default: the `timeout` that the
   * provider publishes, for each attempt, or else no limit.
   *
   * On a client or a stub, it applies to unary calls only, and 0 means no limit. On a single call, it applies
   * to streams too, and 0 fails the call at once; use `Infinity` there for no limit.
   */
  timeout?: number;
  /**
   * Headers to send with the request, which Dubbo calls attachments. The metadata of the client, the stub and
   * the call is merged. If they set the same key, the most specific value wins. Default: none.
   */
  metadata?: TripleMetadataInit;
  /**
   * The compression for request messages: `gzip`, `deflate`, `br`, `zstd`, `snappy`, or a name from the
   * client's `compressors`. `snappy` needs the package `snappy`, and `zstd` needs `@mongodb-js/zstd` 1.x if
   * Node has no zstd. Default: no compression.
   */
  compression?: string;
}

/** Options of a single call. */
export interface CallOptions extends CallDefaults {
  /**
   * The time by which the call must end, as a `Date` or in ms since the epoch. After it, the call fails with
   * DEADLINE_EXCEEDED. If the call also has a `timeout` or a `parent`, the earliest time wins. Default: none.
   */
  deadline?: Date | number;
  /** Aborting this signal cancels the call. Use it to cancel a call that returns a promise. */
  signal?: AbortSignal;
  /**
   * The incoming call that you are handling, usually its `TripleContext`. This call then gets the same
   * deadline and Triple's trace headers, and is cancelled when the incoming call is.
   *
   * Default: the incoming call if the server has the option `propagation`, or else none. `null` turns
   * `propagation` off for this call.
   */
  parent?: CallParent | null;
  /** Is called with the response headers when they arrive. */
  onHeaders?: (headers: TripleMetadata) => void;
  /**
   * Is called with the response trailers when the call ends. Dubbo Java puts its response attachments there.
   */
  onTrailers?: (trailers: TripleMetadata) => void;
}

/**
 * Options that describe the caller. You can set them on a client and on a stub, and the stub's value wins.
 */
export interface CallerOptions {
  /**
   * The credentials for providers that have Dubbo's `auth=true`. A client sends them to every provider that
   * it calls, so set them on a stub to use them for one service only. They replace `authorization` in a
   * call's metadata. Default: the credentials in the provider's URL, if it has any.
   */
  auth?: TripleAuth;
  /**
   * Dubbo consumer parameters, such as `{ actives: 20, 'find.timeout': 3000 }`. A key that begins with a
   * method's name applies to that method only. Routing rules can read keys of your own, such as `region`.
   *
   * The parameters of the client and the stub are merged. A Dubbo parameter that this package does not
   * support gets a warning. Default: none.
   */
  parameters?: ParametersInit;
}

/** Options of one stub, which is the object that `getService` returns. */
export interface ServiceOptions extends CallDefaults, CallerOptions, ServiceVariant {
  /**
   * The names of the applications that provide the service. The client looks for their instances in the
   * registry. Default: the applications that the registry's name mapping lists for the service.
   */
  providedBy?: string | readonly string[];
  /**
   * The serialization for a Java interface: `hessian2` or `fastjson2`. Default: the client's `serialization`,
   * or else the one that the provider prefers, or else `hessian2`.
   */
  serialization?: string;
  /**
   * The service name to send, if the provider knows the service by another name than your schema does.
   * Default: the name in the schema.
   */
  alias?: string;
  /**
   * The method names to send, if the provider knows methods by other names than your schema does. Each key is
   * the name of a stub's method, as in `{ findUser: 'find' }`. Default: the names in the schema.
   */
  methodAliases?: Readonly<Record<string, string>>;
}

/** An outgoing call, as a client interceptor sees it. */
export interface TripleCall extends Readonly<ServiceVariant> {
  /** The full name of the service. */
  readonly service: string;
  /** The name of the method, as it is sent to the provider. */
  readonly method: string;
  /** The time by which the call must end, in ms since the epoch. It is undefined if there is no limit. */
  readonly deadline?: number;
  /** The request headers. Each call has its own copy, so you can change them before you call `next()`. */
  readonly metadata: TripleMetadata;
  /**
   * The request, which you can replace before you call `next()`. It is an Observable if the request is a
   * stream, and an array if the method does not take exactly one argument.
   */
  request: unknown;
  /** The address of the provider of the latest attempt. It is undefined until a provider is chosen. */
  readonly provider?: Readonly<
    TripleAddress & {
      /** The protocol of the attempt. `tri` is Triple, and `dubbo` is dubbo://. */
      protocol?: 'tri' | 'dubbo';
    }
  >;
  /** The response headers. They are undefined until they arrive. */
  readonly responseHeaders?: TripleMetadata;
  /** The response trailers. They are undefined until they arrive. */
  readonly responseTrailers?: TripleMetadata;
  /**
   * Called for each failed attempt that is followed by another.
   * @internal
   */
  onRetry?: (error: TripleError) => void;
}

/**
 * A function that runs around each call of a client. Give it in the client's option `interceptors`.
 *
 * `next()` sends the call and returns its replies. Return that Observable, with any operators that you need,
 * or return nothing to let the call continue. The function may be async.
 *
 * @example
 * ```ts
 * import { TripleClient, type TripleInterceptor } from 'nestjs-triple';
 * import { tap } from 'rxjs';
 *
 * const addTenant: TripleInterceptor = (call) => void call.metadata.set('tenant', 'acme');
 * const logErrors: TripleInterceptor = (call, next) =>
 *   next().pipe(tap({ error: (error) => console.warn(call.method, error) }));
 *
 * const client = new TripleClient({ url: '127.0.0.1:50051', interceptors: [addTenant, logErrors] });
 * ```
 */
export type TripleInterceptor = (
  call: TripleCall,
  next: () => Observable<unknown>,
) => Observable<unknown> | void | Promise<Observable<unknown> | void>;
