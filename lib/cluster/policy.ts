import type { CallOptions } from '../client/call-options';
import type { RemoteService } from '../client/remote-method';
import { checkChoice, resolveLimits } from '../protocol/limits';
import { BALANCER_NAMES, type ClusterPolicy, STRATEGY_NAMES } from './cluster-options';

const KEYS: ReadonlySet<string> = new Set<keyof ClusterPolicy>([
  'loadBalance',
  'hashKey',
  'cluster',
  'idempotent',
  'retries',
  'forks',
  'tag',
  'forceTag',
  'fallback',
]);

/** `base`, with whatever `options` sets over it. Throws for a value that makes no sense. */
function refinePolicy(base: ClusterPolicy, options: ClusterPolicy): ClusterPolicy {
  let policy = base;
  // By the options' own keys, of which most calls have none.
  for (const key in options) {
    const value = options[key as keyof ClusterPolicy];
    if (value !== undefined && KEYS.has(key)) policy = { ...policy, [key]: value };
  }
  if (policy === base) return base;
  checkChoice('loadBalance', policy.loadBalance, BALANCER_NAMES);
  checkChoice('cluster', policy.cluster, STRATEGY_NAMES);
  resolveLimits({ retries: 0, forks: 0 }, policy);
  return policy;
}

/** The policies of one client. */
export class Policies {
  private readonly client: ClusterPolicy;
  private readonly byService = new WeakMap<RemoteService, ClusterPolicy>();

  constructor(options: ClusterPolicy) {
    this.client = refinePolicy({}, options);
  }

  of(service: RemoteService, call: CallOptions): ClusterPolicy {
    let policy = this.byService.get(service);
    if (!policy)
      this.byService.set(service, (policy = refinePolicy(this.client, service.options as ClusterPolicy)));
    return refinePolicy(policy, call as ClusterPolicy);
  }
}
