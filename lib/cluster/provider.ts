import type { Observable } from 'rxjs';
import type { DialAddress } from '../protocol/address';
import type { ServiceIdentity } from '../protocol/service-key';

/** One server that provides a service, as a `TripleResolver` lists it. */
export interface TripleProvider extends DialAddress {
  /**
   * The provider's protocol. `tri` is Triple, and `dubbo` is dubbo://. If a list has both kinds, the dubbo://
   * providers are used only while no Triple provider is reachable. Default: `tri`.
   */
  protocol?: 'tri' | 'dubbo';
  /** The provider's share of the calls, relative to the other providers. Default: 100. */
  weight?: number;
  /**
   * When the provider started, in ms since the epoch. Its weight grows from then until `warmup` has passed.
   * Default: none, so it has its full weight at once.
   */
  startedAt?: number;
  /** How long after `startedAt` the provider reaches its full weight, in ms. Default: 600,000. */
  warmup?: number;
  /** The provider's `dubbo.tag`. Only calls with this tag reach the provider. Default: none. */
  tag?: string;
  /** The path of the provider's Dubbo URL, without the leading slash. Default: the service's name. */
  path?: string;
  /** The parameters of the provider's Dubbo URL, such as `token`, `timeout` or `find.timeout`. */
  parameters?: Readonly<Record<string, string>>;
  /**
   * The registry level that lists the provider, if any. Its URL is then complete, so a missing group or
   * version means that it has none.
   * @internal
   */
  level?: 'interface' | 'instance';
  /**
   * The percentage of calls that its level gets during a migration.
   * @internal
   */
  levelShare?: number;
  /**
   * The parameters from operators' override rules. They win over the provider's own.
   * @internal
   */
  overrides?: Readonly<Record<string, string>>;
}

/** The service that a resolver is asked to watch. Its group and version may be `*`, or lists with commas. */
export interface ServiceQuery extends ServiceIdentity {
  /** The applications that provide the service, if the stub has the option `providedBy`. */
  providedBy?: readonly string[];
  /** The name under which Dubbo Java lists the service, if it is a protobuf service with a `java_package`. */
  javaName?: string;
  /** The names of the service's methods. */
  methods?: readonly string[];
  /** The `parameters` of the client and the stub, without secrets. */
  parameters?: Readonly<Record<string, string>>;
}

/**
 * A source of providers that you write yourself, for the client's option `resolver`.
 *
 * @example
 * ```ts
 * import { TripleClient, type TripleProvider, type TripleResolver } from 'nestjs-triple';
 * import { exhaustMap, timer } from 'rxjs';
 *
 * declare function lookUp(service: string): Promise<TripleProvider[]>; // [{ host, port }, …]
 *
 * const resolver: TripleResolver = {
 *   watch: ({ name }) => timer(0, 5000).pipe(exhaustMap(() => lookUp(name))),
 * };
 * const client = new TripleClient({ resolver });
 * ```
 */
export interface TripleResolver {
  /**
   * Returns an Observable that emits the whole list of a service's providers each time it changes. If it
   * fails, or completes before its first list, the client keeps the last list and calls `watch` again after a
   * second.
   */
  watch(service: ServiceQuery): Observable<readonly TripleProvider[]>;
  /** Frees the resolver's resources. The client calls it when it closes. */
  close?(): void | Promise<void>;
  /**
   * Describes what is listed for a service that has no matching provider, for the error message.
   * @internal
   */
  describeListing?(service: ServiceQuery): string;
}
