import type { Invocation } from '../../client/invocation';
import { groupBy } from '../../support/group-by';
import { splitNames } from '../../support/split-names';
import { MethodWeights } from '../balancing/method-weights';
import { calledName } from '../calling/attempt-plan';
import type { Candidate } from '../candidate';
import type { ClusterPolicy } from '../cluster-options';
import type { Subchannel } from '../subchannel';
import { callbackProviders } from './callback-providers';
import type { ProviderRouter } from './provider-router';
import type { Routing } from './service-routing';

/** Providers that are routed and balanced together: all of a service's, or for a merger those of one group. */
export class ProviderSet {
  /** Where `sticky` calls go. */
  stickySubchannel?: Subchannel;
  private readonly router: ProviderRouter<Candidate>;
  private readonly weights?: MethodWeights;
  private byGroup?: ReadonlyMap<string, ProviderSet>;

  /** `wanted` is the stub's group. `previous` is the set that this one replaces. */
  constructor(
    private readonly candidates: readonly Candidate[],
    private readonly routing: Routing,
    private readonly wanted: string | undefined,
    previous?: ProviderSet,
  ) {
    this.router = routing.router(candidates);
    this.weights = MethodWeights.among(candidates);
    this.stickySubchannel = previous?.stickySubchannel;
    if (previous?.byGroup) this.byGroup = this.split(previous.byGroup);
  }

  /** One set for each group: first in the order that the stub lists them, and then by name. */
  get groups(): ReadonlyMap<string, ProviderSet> {
    return (this.byGroup ??= this.split());
  }

  /** The providers that tags and rules leave to a call. */
  route(invocation: Invocation, policy: ClusterPolicy): readonly Candidate[] {
    const routed = this.router.route(invocation, policy);
    const candidates = invocation.method.schema.callbacks ? callbackProviders(routed, invocation) : routed;
    return this.weights?.apply(candidates, calledName(invocation)) ?? candidates;
  }

  explain(invocation: Invocation, policy: ClusterPolicy): string {
    return this.router.explain(invocation, policy);
  }

  private split(previous?: ReadonlyMap<string, ProviderSet>): ReadonlyMap<string, ProviderSet> {
    const named = [...new Set(splitNames(this.wanted))].filter((group) => group !== '*');
    const groups = groupBy(
      this.candidates.flatMap((candidate) => inEachGroup(candidate, named)),
      ({ provider }) => provider.parameters?.group ?? '',
    );
    const order = [...new Set([...named, ...[...groups.keys()].sort()])].filter((group) => groups.has(group));
    return new Map(
      order.map((group) => [
        group,
        new ProviderSet(groups.get(group)!, this.routing, group, previous?.get(group)),
      ]),
    );
  }
}

/** Without a registry, a provider that states no group counts as a member of each group that the stub names. */
function inEachGroup(candidate: Candidate, named: readonly string[]): Candidate[] {
  const { provider } = candidate;
  if (provider.level || provider.parameters?.group || named.length === 0) return [candidate];
  return named.map((group) => ({
    ...candidate,
    provider: { ...provider, parameters: { ...provider.parameters, group } },
  }));
}
