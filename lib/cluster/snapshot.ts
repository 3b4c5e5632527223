import { DEFAULT_WEIGHT } from './balancing/balancers';
import type { Candidate } from './candidate';
import type { Directory } from './directory';
import { isEjected } from './health/outlier-detector';
import type { TripleProvider } from './provider';
import { formatAddress } from '../protocol/address';

/** The states that `client.inspect()` can show for a provider. */
export const PROVIDER_STATES = [
  'ready',
  'connecting',
  'idle',
  'down',
  'ejected',
  'leaving',
  'disabled',
] as const;

/** One service in the result of `client.inspect()`. */
export interface TripleServiceSnapshot {
  /** The full name of the service. */
  name: string;
  /** The group that the stub asks for, if any. */
  group?: string;
  /** The version that the stub asks for, if any. */
  version?: string;
  /** The providers that the client knows for this service, including those that it does not call now. */
  providers: TripleProviderSnapshot[];
  /** The operators' rules that apply to the service. Their text is left out, because it may hold secrets. */
  rules: {
    /** The kind of rule, such as a routing rule or an override. */
    kind: string;
    /** The key under which the rule is stored. */
    key: string;
  }[];
  /** The number of calls that are waiting for a provider to be listed or to be ready. */
  waiting: number;
}

/** One provider of one service in the result of `client.inspect()`. */
export interface TripleProviderSnapshot {
  /** The provider's address, as `host:port`. */
  address: string;
  /** The provider's protocol. `tri` is Triple, and `dubbo` is dubbo://. */
  protocol: 'tri' | 'dubbo';
  /**
   * What the client knows about the provider.
   *
   * - `ready`: it has answered on a connection that is open.
   * - `connecting`: a connection is being opened.
   * - `idle`: no call has needed a connection lately.
   * - `down`: the last attempt to connect failed. `error` says why.
   * - `ejected`: it failed far more often than the others, and gets no calls for a while.
   * - `leaving`: it has said that it is shutting down.
   * - `disabled`: its URL or an operator's rule has turned it off.
   */
  state: (typeof PROVIDER_STATES)[number];
  /** The number of calls to this service that the client is running on the provider now. */
  inFlight: number;
  /** The provider's full weight, which is its share of the calls relative to the others. */
  weight: number;
  /** The provider's `dubbo.tag`, if it has one. */
  tag?: string;
  /** Why the provider cannot be reached. It is set only in the state `down`. */
  error?: string;
  /** The time until the provider gets a trial call, in ms. It is set only in the state `ejected`. */
  ejectedForMs?: number;
}

export function snapshotOf({ service, candidates, routing, changes }: Directory): TripleServiceSnapshot {
  const { name, group, version } = service;
  return {
    name,
    ...(group && { group }),
    ...(version && { version }),
    providers: [
      ...candidates.map(describeCandidate),
      ...(routing?.disabled ?? []).map((provider) => describeProvider(provider, 'disabled', 0)),
    ],
    rules: (routing?.describe() ?? []).map(({ kind, key }) => ({ kind, key })),
    waiting: changes.size,
  };
}

function describeCandidate(candidate: Candidate): TripleProviderSnapshot {
  const { provider, subchannel, stats } = candidate;
  const { state, failure } = subchannel.endpoint.status;
  if (state === 'down')
    return {
      ...describeProvider(provider, state, stats.inFlight),
      ...(failure && { error: failure.message }),
    };
  if (state === 'leaving' || !isEjected(candidate)) return describeProvider(provider, state, stats.inFlight);
  const ejectedForMs = Math.max(0, stats.ejection!.until - Date.now());
  return { ...describeProvider(provider, 'ejected', stats.inFlight), ejectedForMs };
}

function describeProvider(
  provider: TripleProvider,
  state: TripleProviderSnapshot['state'],
  inFlight: number,
): TripleProviderSnapshot {
  const { protocol = 'tri', weight = DEFAULT_WEIGHT, tag } = provider;
  return { address: formatAddress(provider), protocol, state, inFlight, weight, ...(tag && { tag }) };
}
