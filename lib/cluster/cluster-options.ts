import type { Observable } from 'rxjs';
import type { CallerOptions } from '../client/call-options';
import type { TripleMetadata } from '../protocol/metadata';
import type { TripleCode } from '../protocol/triple-code';
import type { TripleError } from '../protocol/triple-error';
import type { TripleResolver } from './provider';

export const BALANCER_NAMES = [
  'random',
  'roundrobin',
  'leastactive',
  'shortestresponse',
  'consistenthash',
  'adaptive',
] as const;
export const STRATEGY_NAMES = ['failover', 'failfast', 'failsafe', 'forking', 'broadcast'] as const;

/** A provider that a `loadBalance` function may choose. */
export interface TripleBalancerProvider {
  /** As `host:port`. */
  readonly address: string;
  readonly host: string;
  readonly port: number;
  readonly protocol: 'tri' | 'dubbo';
  /** Its weight now, which is lower while it warms up. */
  readonly weight: number;
  /** The calls of this service that it has from this client now. */
  readonly inFlight: number;
  readonly tag?: string;
  /** Those of its URL, with the rules' over them and without secrets. */
  readonly parameters: Readonly<Record<string, string>>;
}

/** The call that a `loadBalance` function chooses a provider for. */
export interface TripleBalancerCall {
  readonly service: string;
  readonly method: string;
  /** An array if the method takes several arguments. Unset if the request is a stream. */
  readonly request: unknown;
  /** A copy: a change to it is not sent. */
  readonly metadata: TripleMetadata;
}

/** Returns one of the providers, of which there is at least one. It runs for each attempt, and must not be async. */
export type TripleBalancer = (
  providers: TripleBalancerProvider[],
  call: TripleBalancerCall,
) => TripleBalancerProvider;

/** How a provider is chosen, and what a failure leads to. A client, a service and a call may each set these. */
export interface ClusterPolicy {
  /** A balancer's name, or a function of your own. Default: what the providers say, or else `random`, by weight. */
  loadBalance?: (typeof BALANCER_NAMES)[number] | TripleBalancer;
  /** What `consistenthash` goes by. Default: the arguments that `hash.arguments` names, or else the first. */
  hashKey?: string;
  /** Stay with one provider until it fails or leaves. Default: what the providers say, or else false. */
  sticky?: boolean;
  /** Default: `failover`. */
  cluster?: (typeof STRATEGY_NAMES)[number];
  /** Whether a call that may have been processed can be sent again. Default: what the schema says of the method. */
  idempotent?: boolean;
  /**
   * The longest that one attempt may take, in ms. An idempotent call then goes to another provider, and any other call
   * fails. On a client or a stub it applies to unary calls only. Default: the provider's `timeout`, or none.
   */
  attemptTimeout?: number;
  /** Maximum number of retries after the first attempt. Only idempotent calls are retried. Default: 2. */
  retries?: number;
  /** The codes after which an idempotent call is sent again. On a call it implies `idempotent`. Default: UNAVAILABLE. */
  retryOn?: readonly TripleCode[];
  /** The pause before a retry, in ms: fixed, or doubling from `initial` up to `max`. Default: 0. */
  retryDelay?: number | { initial?: number; max?: number };
  /** While there is no provider, or none can be reached, wait until the deadline rather than fail. Default: false. */
  waitForReady?: boolean;
  /** How many providers `forking` calls at once. Default: 2. */
  forks?: number;
  /** Use the providers with this tag, or else those with none. It is sent as `dubbo.tag`. Default: the metadata's `dubbo.tag`. */
  tag?: string;
  /** Fail rather than use providers without the tag. Default: false. */
  forceTag?: boolean;
  /** Gives the reply when a call ends in UNAVAILABLE, DEADLINE_EXCEEDED or RESOURCE_EXHAUSTED. */
  fallback?: (error: TripleError, request: unknown) => unknown | Promise<unknown> | Observable<unknown>;
  /** With `*` or a list as the `group`, calls every group and makes one reply of theirs. It may be async. Default: none. */
  merger?(replies: unknown[], call: { readonly service: string; readonly method: string }): unknown;
}

/** When a provider that fails far more often than the others of its service gets no calls, and for how long. */
export interface TripleEjectionOptions {
  /** The fewest failures for which a provider is ejected. Default: 5. */
  minFailures?: number;
  /** The lowest share of failed calls, from 0 to 1, for which a provider is ejected. Default: 0.25. */
  minFailureRate?: number;
  /** How long the first ejection lasts, in ms. Each further one lasts twice as long. Default: 5,000. */
  baseTime?: number;
  /** The longest that an ejection lasts, in ms. Default: 120,000. */
  maxTime?: number;
}

/** Where a client finds its providers. */
export interface ClusterOptions extends ClusterPolicy, CallerOptions {
  /** `host:port`, alone or after `tri://`, `http://`, `https://`, `dubbo://` or `dns://`; or a list. Default: `localhost:50051`. */
  url?: string | number | readonly (string | number)[];
  /** Finds the providers, in place of `url`. */
  resolver?: TripleResolver;
  /** How often a `dns://` name is looked up, in ms. Default: 30,000. */
  dnsRefreshInterval?: number;
  /** Stop calling, for a while, a provider that fails or times out far more often than the others. Default: true. */
  ejection?: boolean | TripleEjectionOptions;
}
