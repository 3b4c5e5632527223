import type { CallOptions } from '../client/call-options';
import type { RemoteService } from '../client/remote-method';
import { checkChoice, resolveLimits } from '../protocol/limits';
import { BALANCER_NAMES, type ClusterPolicy, STRATEGY_NAMES } from './cluster-options';

const KEYS = [
  'loadBalance',
  'hashKey',
  'cluster',
  'idempotent',
  'retries',
  'forks',
  'tag',
  'forceTag',
  'fallback',
] as const;

/** `base`, with whatever `options` sets over it. Throws for a value that makes no sense. */
function refinePolicy(base: ClusterPolicy, options: ClusterPolicy): ClusterPolicy {
  let policy = base;
  for (const key of KEYS) if (options[key] !== undefined) policy = { ...policy, [key]: options[key] };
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
