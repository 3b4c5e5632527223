import { firstValueFrom, of } from 'rxjs';
import type { TripleProvider } from '../cluster/provider';
import { ClientRules } from '../cluster/routing/client-rules';
import { watchRouting } from '../cluster/routing/service-routing';
import { type RuleInForce } from '../governance/rule-source';
import { ruleKey, type ServiceIdentity, serviceKey } from '../protocol/service-key';
import type { TransportLogger } from '../support/logger';
import { Discovery } from './discovery';
import type { AskOptions } from './finding/ask-instance';
import type { DiscoveryOptions } from './registry-options';

/** One group and version of a service, as a client with the given options sees it. */
export interface ListedService extends ServiceIdentity {
  /** The enabled providers, with their overrides applied. Their parameters may hold secrets. */
  readonly providers: readonly TripleProvider[];
  readonly disabled: readonly TripleProvider[];
  readonly rules: readonly RuleInForce[];
}

/** Every service that has a provider, or only those with the given names, in order. It writes nothing. */
export async function listRegistry(
  options: DiscoveryOptions & AskOptions,
  logger: TransportLogger,
  names?: readonly string[],
): Promise<ListedService[]> {
  const discovery = new Discovery(options, logger);
  const rules = discovery.governance && new ClientRules(discovery.governance, logger);
  const describe = async (service: ServiceIdentity): Promise<ListedService> => {
    const listed = await firstValueFrom(discovery.find(service));
    const routing = await firstValueFrom(watchRouting(of(listed), service, rules));
    return {
      ...service,
      providers: routing.providers,
      disabled: routing.disabled,
      rules: routing.describe(),
    };
  };
  try {
    const variants = new Map(
      (await discovery.variants(names)).map((variant) => [serviceKey(variant), variant]),
    );
    const services = await Promise.all([...variants.values()].map(describe));
    return services
      .filter(({ providers, disabled }) => providers.length + disabled.length > 0)
      .sort((first, second) => ruleKey(first).localeCompare(ruleKey(second), 'en'));
  } finally {
    await discovery.close();
  }
}
