import type { Observable } from 'rxjs';
import type { CallerOptions } from '../client/call-options';
import type { TripleMetadata } from '../protocol/metadata';
import type { TripleCode } from '../protocol/triple-code';
import type { TripleError } from '../protocol/triple-error';
import type { TripleResolver } from './provider';

/** The names of the built-in load balancers. */
export const BALANCER_NAMES = [
  'random',
  'roundrobin',
  'leastactive',
  'shortestresponse',
  'consistenthash',
  'adaptive',
] as const;
/** The values of the option `cluster`. */
export const STRATEGY_NAMES = ['failover', 'failfast', 'failsafe', 'forking', 'broadcast'] as const;

/** A provider that a `loadBalance` function may choose. */
export interface TripleBalancerProvider {
  /** The provider's address, as `host:port`. */
  readonly address: string;
  /** The provider's host name or IP address. */
  readonly host: string;
  /** The provider's port. */
  readonly port: number;
  /** The provider's protocol. `tri` is Triple, and `dubbo` is dubbo://. */
  readonly protocol: 'tri' | 'dubbo';
  /** The provider's current weight. It is lower than its full weight while the provider warms up. */
  readonly weight: number;
  /** The number of calls to this service that this client is running on the provider now. */
  readonly inFlight: number;
  /** The provider's `dubbo.tag`, if it has one. */
  readonly tag?: string;
  /** The parameters of the provider's Dubbo URL, after override rules are applied. Secrets are left out. */
  readonly parameters: Readonly<Record<string, string>>;
}

/** The call that a `loadBalance` function chooses a provider for. */
export interface TripleBalancerCall {
  /** The full name of the service. */
  readonly service: string;
  /** The name of the method. */
  readonly method: string;
  /** The request. It is an array if the method takes several arguments, and undefined for a stream. */
  readonly request: unknown;
  /** A copy of the request headers. Changes to it are not sent. */
  readonly metadata: TripleMetadata;
}

/**
 * A load balancer of your own, for the option `loadBalance`. It runs for each attempt and gets at least one
 * provider. Providers that are down, ejected or already tried are left out while there are others.
 *
 * It must return one of the objects that it gets, and must not be async. If it throws or returns anything
 * else, the call fails with INTERNAL.
 *
 * @example
 * ```ts
 * import { type TripleBalancer, TripleClient } from 'nestjs-triple';
 *
 * const sameZone: TripleBalancer = (providers) =>
 *   providers.find(({ parameters }) => parameters.zone === process.env.ZONE) ?? providers[0];
 *
 * const client = new TripleClient({ registry: 'zookeeper://127.0.0.1:2181', loadBalance: sameZone });
 * ```
 */
export type TripleBalancer = (
  providers: TripleBalancerProvider[],
  call: TripleBalancerCall,
) => TripleBalancerProvider;

/**
 * Options that say how a provider is chosen and what happens after a failure. You can set them on a client,
 * on a stub and on a call. The most specific value wins.
 */
export interface ClusterPolicy {
  /**
   * How to choose a provider for each call. Default: the providers' parameter `loadbalance`, or else
   * `random`.
   *
   * - `random` and `roundrobin` share the calls by the providers' weights.
   * - `leastactive` chooses the provider with the fewest running calls.
   * - `shortestresponse` chooses the provider that should answer first. It forgets a response time after 30 s
   *   without a reply.
   * - `adaptive` compares two providers by their load, response time, running calls, failures and weight.
   * - `consistenthash` sends calls with the same `hashKey` to the same provider.
   * - A function gets the providers and returns one of them.
   *
   * An operator's override rule wins over the value on a client or a stub, but not over the value on a call.
   *
   * `adaptive` asks for the provider's load in the attachment `lb_adaptive`. A `TripleServer` answers with
   * the machine's load average. A provider that does not answer counts as equally loaded.
   */
  loadBalance?: (typeof BALANCER_NAMES)[number] | TripleBalancer;
  /**
   * The key for the `consistenthash` balancer. Calls with the same key go to the same provider. Default: the
   * arguments that the parameter `hash.arguments` lists, or else the first argument.
   *
   * Text, numbers, booleans, enums and lists of these reach the same provider as they do from Java. For an
   * object, a map or an array, give the text that Java's `toString` returns.
   *
   * To agree with Java, both sides must spell `host:port` alike, the JVM's charset must be UTF-8, and an enum
   * must keep its default `toString`. Dubbo 2.7.23 also moves keys away from a busy provider.
   */
  hashKey?: string;
  /**
   * Keeps calling the same provider until it fails or leaves. Default: the providers' parameter `sticky`, or
   * else false.
   */
  sticky?: boolean;
  /**
   * How a call uses the providers. Default: `failover`.
   *
   * - `failover` tries another provider after a failure, if that is safe.
   * - `failfast` ends the call at the first failure or refusal.
   * - `failsafe` logs a failure and replies with `undefined`.
   * - `forking` calls `forks` providers at once, and returns the first successful reply.
   * - `broadcast` calls every provider, and fails if any of them fails.
   *
   * `forking` and `broadcast` apply to unary calls only, and are not retried.
   *
   * `failsafe` does not apply after a stream has delivered a message.
   */
  cluster?: (typeof STRATEGY_NAMES)[number];
  /**
   * Whether the method may safely run twice. Only then is a call retried after a provider may have begun it.
   * Default: the method's `idempotency_level` in a .proto file, or its `idempotent` in a Java definition, or
   * else false.
   */
  idempotent?: boolean;
  /**
   * The maximum time for one attempt on one provider, in ms, including the time to connect. When it runs out,
   * an idempotent call is retried on another provider, and any other call fails with DEADLINE_EXCEEDED. 0
   * means no limit.
   *
   * On a client or a stub, it applies to unary calls only. Default: the `timeout` that the provider
   * publishes, if you set no `timeout` of your own, or else no limit.
   */
  attemptTimeout?: number;
  /**
   * The maximum number of retries after the first attempt. Only idempotent calls are retried, and a stream is
   * not retried after it has delivered a message. Default: 2.
   *
   * A call that no provider has begun goes to the next provider whatever this value is.
   */
  retries?: number;
  /**
   * The status codes after which an idempotent call is retried. If you set it on a single call, that call
   * counts as idempotent. Default: `[TripleCode.UNAVAILABLE]`.
   */
  retryOn?: readonly TripleCode[];
  /**
   * The pause before a retry, in ms. A number is a fixed pause. With an object, the pause begins at `initial`
   * and doubles up to `max`, and up to 20% is added at random. Default: 0.
   */
  retryDelay?:
    | number
    | {
        /** The pause before the first retry, in ms. Default: 50. */
        initial?: number;
        /** The maximum pause before a retry, in ms. Default: 1,000, or `initial` if that is more. */
        max?: number;
      };
  /**
   * Makes a call wait until its deadline while no provider is listed or reachable. Without it, such a call
   * fails at once with UNAVAILABLE. Default: false.
   */
  waitForReady?: boolean;
  /** The number of providers that `cluster: 'forking'` calls at once. Default: 2. */
  forks?: number;
  /**
   * Sends calls to the providers that have this tag, as for a canary release. If there are none, calls go to
   * the providers without a tag. The tag is sent as `dubbo.tag`. Default: the `dubbo.tag` in the call's
   * metadata, or else none.
   */
  tag?: string;
  /** Fails a call if no provider has its `tag`, instead of using providers without a tag. Default: false. */
  forceTag?: boolean;
  /**
   * Returns the reply to use when a call finally fails with UNAVAILABLE, DEADLINE_EXCEEDED or
   * RESOURCE_EXHAUSTED. It may return a value, a promise or an Observable. It is not used after a stream has
   * delivered a message. Default: none.
   */
  fallback?: (error: TripleError, request: unknown) => unknown | Promise<unknown> | Observable<unknown>;
  /**
   * Merges the replies of several groups into one reply. The stub's `group` must be `*` or a list, and a
   * unary call then goes to one provider of each group. The function may be async, and it runs even if only
   * one group has answered. Default: none, so a call goes to one group only.
   *
   * - The replies are in the order of the stub's list, or else of the groups' names.
   * - Each group has its own routing and retries. All groups share the call's deadline.
   * - A listed group without a provider is left out with a warning.
   * - If every group answers with an error, a Java method returns `null`, and a protobuf method fails with
   *   the first error.
   * - The parameter `'<method>.merger': false` turns merging off for one method.
   *
   * Instead of a function, the Dubbo parameter `merger: true` merges by a Java method's return type. It joins
   * lists and arrays, unites sets by value, lets a later group's map entries win, and waits for `void`.
   * Java's names, such as `list`, `set`, `map`, `.addAll` and `.putAll`, mean the same. With two groups or
   * more, any other name or return type fails the call with UNIMPLEMENTED before it is sent.
   */
  merger?(
    replies: unknown[],
    call: {
      /** The full name of the service. */
      readonly service: string;
      /** The name of the method. */
      readonly method: string;
    },
  ): unknown;
}

/**
 * The thresholds for ejection. A client stops calling (ejects) a provider that fails far more often than the
 * other providers of its service.
 */
export interface TripleEjectionOptions {
  /** The minimum number of failures before a provider is ejected. Default: 5. */
  minFailures?: number;
  /** The minimum share of failed calls, from 0 to 1, before a provider is ejected. Default: 0.25. */
  minFailureRate?: number;
  /**
   * How long the first ejection lasts, in ms. The provider then gets one trial call. If that fails, the next
   * ejection lasts twice as long. Default: 5,000.
   */
  baseTime?: number;
  /**
   * The maximum length of an ejection, in ms. After this long without an ejection, a provider starts again at
   * `baseTime`. Default: 120,000.
   */
  maxTime?: number;
}

/** Options that say where a client finds its providers. */
export interface ClusterOptions extends ClusterPolicy, CallerOptions {
  /**
   * The address of the provider, or several addresses in an array or separated by commas. It is ignored if
   * you set `registry` or `resolver`. Default: `localhost:50051`.
   *
   * - `host:port`, `tri://host:port` or `grpc://host:port` uses Triple. You can paste a whole Dubbo URL.
   * - `dubbo://host:port` uses the dubbo:// protocol.
   * - `http://host/prefix` puts the prefix before the path of every call. `https://` and `grpcs://` use TLS.
   * - `dns://name:port` uses every address of the name.
   * - `unix:path` or `unix-abstract:name` is a Unix socket.
   * - A port alone means that port on `localhost`.
   *
   * A Dubbo URL that names an interface is used for that service. Another service uses it only if the list
   * has nothing else. If no URL has the stub's group or version, the stub's is sent.
   *
   * Among a URL's parameters, a comma separates addresses only before `scheme://` or `host:port`, and a `+`
   * is never a space. Write an IPv6 address in brackets. After `tri://` and `dubbo://`, they are optional.
   */
  url?: string | number | readonly (string | number)[];
  /**
   * Your own source of providers, such as Consul or Kubernetes. It is used instead of `registry` and `url`.
   * Default: none.
   */
  resolver?: TripleResolver;
  /**
   * The time between two lookups of a `dns://` name, in ms. The name is also looked up when one of its
   * addresses fails, at most once a second. 0 turns the regular lookups off. Default: 30,000.
   */
  dnsRefreshInterval?: number;
  /**
   * Stops calling a provider for a while if it fails or times out far more often than the others. At most
   * half of a service's providers are ejected at once. `false` turns this off, and an object changes the
   * thresholds. Default: true.
   *
   * Timeouts, UNAVAILABLE, INTERNAL, UNKNOWN, DATA_LOSS and Java exceptions that show a bug, such as
   * `NullPointerException`, count as failures. Other codes, your own Java exceptions, refusals and
   * cancellations do not count.
   *
   * A timeout from `AbortSignal.timeout`, a Java `Error` and a plain `RuntimeException` count too.
   * `IllegalArgumentException` does not, nor does a stream that fails after its first message.
   */
  ejection?: boolean | TripleEjectionOptions;
}
