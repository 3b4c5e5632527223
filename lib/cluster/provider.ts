import type { Observable } from 'rxjs';
import type { DialAddress } from '../protocol/address';
import type { ServiceIdentity } from '../protocol/service-key';

/** One server that offers a service. */
export interface TripleProvider extends DialAddress {
  /** Default: `tri`. Where a list holds both, the Triple providers are used. */
  protocol?: 'tri' | 'dubbo';
  /** Its share of the calls, relative to the others. Default: 100. */
  weight?: number;
  /** When it started, in ms since the epoch. Its weight grows from then until `warmup` has passed. */
  startedAt?: number;
  /** In ms. Default: 600,000. */
  warmup?: number;
  /** Dubbo's `dubbo.tag`: only calls with this tag reach it. */
  tag?: string;
  /** The path of its Dubbo URL, without the leading slash. Default: the service's name. */
  path?: string;
  /** The parameters of its Dubbo URL, such as `token`, `timeout` or `find.timeout`. */
  parameters?: Readonly<Record<string, string>>;
  /**
   * Set if a registry lists it. Its URL is then whole: with no group or version there, it has none.
   * @internal
   */
  level?: 'interface' | 'instance';
  /**
   * The percentage of calls that its level gets during a migration.
   * @internal
   */
  levelShare?: number;
  /**
   * The parameters that operators' rules lay over its own.
   * @internal
   */
  overrides?: Readonly<Record<string, string>>;
}

/** The service that a stub asks for. Its group and version may be `*`, or lists with commas. */
export interface ServiceQuery extends ServiceIdentity {
  /** The applications that offer it, if the stub names them. */
  providedBy?: readonly string[];
  /** The name under which Dubbo Java lists a protobuf service that has a `java_package`. */
  javaName?: string;
  /** The names of its methods. */
  methods?: readonly string[];
  /** The `parameters` of the client and the stub, without secrets. */
  parameters?: Readonly<Record<string, string>>;
}

/** Finds the providers of a service. */
export interface TripleResolver {
  /** Emits the whole list each time it changes. After an error the client keeps the last list and subscribes again. */
  watch(service: ServiceQuery): Observable<readonly TripleProvider[]>;
  /** Called when the client closes. */
  close?(): void | Promise<void>;
  /**
   * Says what is listed for a service that has no matching provider.
   * @internal
   */
  describeListing?(service: ServiceQuery): string;
}
