import type { Invocation } from '../../client/invocation';
import { isJavaMethod } from '../../schema/is-java-method';
import type { MethodSchema } from '../../schema/service-schema';
import type { AttemptPlan } from '../calling/attempt-plan';
import { type Candidate, isAdmitted, checkAvailable, checkReachable } from '../candidate';
import type { Subchannel } from '../subchannel';
import { BALANCERS, drawByWeight } from './balancers';
import { askBalancer } from './user-balancer';

interface Chooser {
  readonly invocation: Invocation;
  hashKey(): string;
  /** Unset for a call's first attempt. */
  readonly isUntried?: (candidate: Candidate) => boolean;
  /** Remembers where `sticky` calls go. */
  readonly affinity: { stickySubchannel?: Subchannel };
}

const tripleAmong = new WeakMap<readonly Candidate[], readonly Candidate[]>();

/**
 * Chooses the provider for an attempt. Before the balancer runs, it prefers providers that are reachable, then not
 * ejected, then not yet tried, and then under their `actives` limit.
 */
export function choose(candidates: readonly Candidate[], plan: AttemptPlan, chooser: Chooser): Candidate {
  const { loadBalance, sticky, actives, name } = plan;
  const { isUntried, affinity } = chooser;
  if (loadBalance === 'random' && !sticky && !isUntried && actives === Infinity) {
    const drawn = drawByWeight(preferTriple(candidates), checkAvailable);
    if (drawn) return drawn;
  }
  let best = prefer(prefer(eligibleAmong(candidates, plan.method.schema), checkReachable), isAdmitted);
  if (isUntried) best = prefer(best, isUntried);
  if (!sticky && loadBalance !== 'consistenthash')
    best = prefer(best, ({ stats }) => stats.hasRoomFor(name, actives));
  if (!sticky) return balance(best, plan, chooser);
  const chosen =
    best.find(({ subchannel }) => subchannel === affinity.stickySubchannel) ?? balance(best, plan, chooser);
  affinity.stickySubchannel = chosen.subchannel;
  return chosen;
}

function balance(candidates: readonly Candidate[], plan: AttemptPlan, chooser: Chooser): Candidate {
  const { loadBalance } = plan;
  return typeof loadBalance === 'function'
    ? askBalancer(loadBalance, candidates, chooser.invocation)
    : BALANCERS[loadBalance](candidates, plan, chooser.hashKey);
}

/** Returns the Triple providers, or all providers if none speaks Triple. The result is cached for each list. */
export function preferTriple(candidates: readonly Candidate[]): readonly Candidate[] {
  let preferred = tripleAmong.get(candidates);
  if (!preferred) {
    const triple = candidates.filter(({ provider }) => provider.protocol !== 'dubbo');
    tripleAmong.set(candidates, (preferred = triple.length > 0 ? triple : candidates));
  }
  return preferred;
}

/**
 * Returns the providers that a call may go to now. It includes dubbo:// ones only if no Triple one is reachable, and
 * those that are shutting down only if no provider is reachable.
 */
export function eligibleAmong(candidates: readonly Candidate[], method: MethodSchema): readonly Candidate[] {
  const fitsDubbo = isJavaMethod(method) && !method.requestStream && !method.responseStream;
  const triple = preferTriple(candidates);
  const pool = !fitsDubbo || triple.some(checkReachable) ? triple : candidates;
  return pool.some(checkReachable)
    ? pool.filter(({ subchannel }) => subchannel.endpoint.status.state !== 'leaving')
    : pool;
}

/** Returns the candidates that pass the test, or all of them if none does. */
function prefer(
  candidates: readonly Candidate[],
  test: (candidate: Candidate) => boolean,
): readonly Candidate[] {
  const passed = candidates.filter(test);
  return passed.length > 0 ? passed : candidates;
}
