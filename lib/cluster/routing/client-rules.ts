import { combineLatest, map, type Observable, of } from 'rxjs';
import type { ConditionRule } from '../../governance/condition-rule';
import type { DubboUrl } from '../../governance/dubbo-url';
import type { OverrideRule } from '../../governance/overrides';
import { type Governance, type RuleInForce } from '../../governance/rule-source';
import { RuleWatch, type Stored } from '../../governance/rule-watch';
import type { TagRule } from '../../governance/tag-rule';
import { isPattern, ruleKey, type ServiceIdentity } from '../../protocol/service-key';
import type { TransportLogger } from '../../support/logger';
import type { ServiceQuery, TripleProvider } from '../provider';

/**
 * The maximum number of provider applications whose rules are followed. Each takes three watches, and one or two is
 * usual.
 */
const MAX_PROVIDER_APPLICATIONS = 32;

/** The rules for one service of one client. Each list is in the order in which its rules apply. */
export interface ServiceRules {
  readonly consumer: DubboUrl;
  /** The service's name, group and version as the rules spell them. */
  readonly service: ServiceIdentity;
  readonly overrides: readonly OverrideRule[];
  readonly tags: readonly Stored<TagRule>[];
  readonly conditions: readonly Stored<ConditionRule>[];
  readonly legacyConditions: readonly Stored<ConditionRule>[];
  /** Discovery has applied these already. */
  readonly migrations: readonly RuleInForce[];
}

/** Follows the rules of one client. */
export class ClientRules {
  private readonly watch: RuleWatch;

  constructor(
    private readonly governance: Governance<ServiceQuery>,
    logger: TransportLogger,
  ) {
    this.watch = RuleWatch.of(governance.source, logger);
  }

  /**
   * Follows the rules for a service. They depend on its providers' applications, and on how the providers name the
   * service.
   */
  of(query: ServiceQuery, providers: readonly TripleProvider[]): Observable<ServiceRules> {
    const { watch } = this;
    const consumer = this.governance.consumerUrl(query);
    const { application } = consumer.parameters;
    const service = asListed(query, providers[0]);
    const named = new Set(providers.flatMap(({ parameters }) => parameters?.application || []));
    const applications = [...named].sort().slice(0, MAX_PROVIDER_APPLICATIONS);
    const owners = [ruleKey(service), ...applications.filter((each) => each !== application)];
    return combineLatest({
      overrides: watch.overrides(service, application),
      tags: watch.tags(applications),
      conditions: watch.conditions(application ? [...owners, application] : owners),
      legacyConditions: watch.legacyConditions(service),
      migrations: application ? watch.migrations(application) : of([]),
      scripts: watch.scripts(applications),
    }).pipe(map(({ scripts, ...rules }) => ({ consumer, service, ...rules })));
  }
}

/**
 * Names a service as its providers do, because Dubbo Admin does so. That may be its Java name, or the version `1.0.0`.
 */
function asListed(query: ServiceQuery, provider: TripleProvider | undefined): ServiceIdentity {
  const listed = provider?.parameters;
  return {
    name: listed?.interface ?? query.javaName ?? query.name,
    group: query.group,
    version: listed && !isPattern(query.version) ? listed.version : query.version,
  };
}
