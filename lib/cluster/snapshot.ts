import { DEFAULT_WEIGHT } from './balancing/balancers';
import type { Candidate } from './candidate';
import type { Directory } from './directory';
import { isEjected } from './health/outlier-detector';
import type { TripleProvider } from './provider';
import { formatAddress } from '../protocol/address';

export const PROVIDER_STATES = [
  'ready',
  'connecting',
  'idle',
  'down',
  'ejected',
  'leaving',
  'disabled',
] as const;

/** One service, as a client sees it. */
export interface TripleServiceSnapshot {
  name: string;
  group?: string;
  version?: string;
  providers: TripleProviderSnapshot[];
  /** The operators' rules that are in force. Their text is left out, as it may hold secrets. */
  rules: { kind: string; key: string }[];
  /** How many calls are waiting for a provider to be listed or to be ready. */
  waiting: number;
}

/** One provider of one service, as a client sees it. */
export interface TripleProviderSnapshot {
  /** As `host:port`. */
  address: string;
  protocol: 'tri' | 'dubbo';
  /** `ready` means that it has answered on an open connection, and `idle` that no call has needed one lately. */
  state: (typeof PROVIDER_STATES)[number];
  /** This service's calls that it has now. */
  inFlight: number;
  weight: number;
  tag?: string;
  /** For one that is down: why. */
  error?: string;
  /** For one that is ejected: the ms until it gets a trial call. */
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
