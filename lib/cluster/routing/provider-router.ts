import type { Invocation } from '../../client/invocation';
import { readFlag } from '../../protocol/parameters';
import { FORCE_TAG_KEY, TAG_KEY } from '../../protocol/tags';
import { groupBy } from '../../support/group-by';
import { quote } from '../../support/quote';
import type { ClusterPolicy } from '../cluster-options';
import type { ServiceQuery, TripleProvider } from '../provider';
import type { ServiceRules } from './client-rules';
import { ConditionChain, draw, type Weighted } from './condition-chain';
import { type HasProvider, leavesNone } from './selection';
import { TagTable } from './tag-table';

/** The providers at one level of the registry. There are two only during a migration. */
interface LevelRouting<C extends HasProvider> {
  readonly tags: TagTable<C>;
  readonly conditions?: ConditionChain<C>;
}

/** Narrows one list of providers for each call: by level, then by tag, then by conditions. */
export class ProviderRouter<C extends HasProvider> {
  private readonly levels: Weighted<LevelRouting<C>>[];
  /**
   * The rules that left a call with no provider. They are saved at the time, because routing is random and cannot be
   * repeated.
   */
  private readonly emptiedBy = new WeakMap<Invocation, readonly string[]>();

  /** `explainOverrides` describes the overrides that disabled or tagged providers before routing, for error messages. */
  constructor(
    candidates: readonly C[],
    private readonly service: ServiceQuery,
    rules: ServiceRules | undefined,
    private readonly explainOverrides: () => string,
  ) {
    const byLevel = groupBy(
      candidates,
      ({ provider }) => provider.levelShare !== undefined && provider.level,
    );
    this.levels = (candidates.length > 0 ? [...byLevel.values()] : [[]]).map((alike) => {
      const { level, levelShare = 1 } = alike[0]?.provider ?? {};
      const tags = new TagTable(alike, rules?.tags ?? []);
      return { value: { tags, conditions: rules && chainAt<C>(level, rules) }, weight: levelShare };
    });
  }

  /**
   * Returns the providers for a call. The same outcome gives the same array, so that callers can use it as a cache key.
   */
  route(call: Invocation, policy: ClusterPolicy): readonly C[] {
    const { tags, conditions } = draw(this.levels);
    const tag = this.tagOf(call, policy);
    const tagged = tag ? tags.select(tag, this.isForced(call, policy)) : tags.untagged;
    const { candidates, emptiedBy } = conditions?.narrow(tagged, call) ?? tagged;
    if (candidates.length === 0) this.emptiedBy.set(call, emptiedBy);
    return candidates;
  }

  /** Returns the rest of the "No provider of …" message, for a call that `route` found no provider for. */
  explain(call: Invocation, policy: ClusterPolicy): string {
    const tag = this.tagOf(call, policy);
    const emptiedBy = this.emptiedBy.get(call) ?? [];
    const reasons = [emptiedBy.length > 0 && leavesNone(emptiedBy), this.explainOverrides()].filter(Boolean);
    return `${tag ? ` with the tag ${quote(tag)}` : ''}${reasons.length > 0 ? `: ${reasons.join('; ')}` : ''}`;
  }

  private tagOf({ metadata }: Invocation, policy: ClusterPolicy): string | undefined {
    return policy.tag ?? (metadata?.get(TAG_KEY) || this.service.parameters?.[TAG_KEY]);
  }

  private isForced({ metadata }: Invocation, policy: ClusterPolicy): boolean {
    return (
      policy.forceTag ??
      readFlag(metadata?.get(FORCE_TAG_KEY) ?? this.service.parameters?.[FORCE_TAG_KEY]) ??
      false
    );
  }
}

/**
 * Legacy rules are stored beside interface-level URLs, so they do not apply to providers found at application level.
 */
function chainAt<C extends HasProvider>(
  level: TripleProvider['level'],
  { conditions, legacyConditions, consumer }: ServiceRules,
): ConditionChain<C> | undefined {
  const rules = level === 'instance' ? conditions : [...conditions, ...legacyConditions];
  return rules.length > 0 ? new ConditionChain(rules, consumer) : undefined;
}
