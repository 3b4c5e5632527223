import { readFlag } from '../protocol/parameters';
import type { ServiceVariant } from '../protocol/service-key';
import { quote } from '../support/quote';
import { type ConditionRule, parseCondition } from './condition-rule';
import { ANY_HOST, type DubboUrl, serviceKeyOf } from './dubbo-url';
import { targetMatcher, inOrder, type Override, settable, tildeMatcher } from './overrides';

export const SCRIPTS_NEVER_RUN = 'it is a script, and scripts are never run';

/** Returns whether a rule is for this group and version. A service's folder holds the rules of all of them. */
export function isForVariant({ parameters }: DubboUrl, variant: ServiceVariant): boolean {
  return (['group', 'version'] as const).every((part) => {
    const wanted = (variant[part] ?? '').split(',');
    return wanted.includes('*') || wanted.includes(parameters[part] ?? '');
  });
}

/** Reads `override://` and `absent://` URLs. An `empty://` among them clears all. */
export function legacyOverrides(urls: readonly DubboUrl[]): Override[] {
  if (urls.some(({ protocol }) => protocol === 'empty')) return [];
  return inOrder(urls.filter(isEnabled).map(legacyOverride));
}

function legacyOverride(rule: DubboUrl): Override {
  const { protocol, host, port, parameters } = rule;
  if (protocol !== 'override' && protocol !== 'absent')
    throw new Error(`its scheme ${quote(protocol)} is neither override nor absent`);
  const isTargeted = targetMatcher({
    providers: parameters.providerAddresses?.split(',') ?? [],
    applications: parameters.application ? [parameters.application] : [],
    services: [serviceKeyOf(rule)],
  });
  const holds = tildeMatcher(parameters);
  return {
    host,
    priority: priorityOf(rule),
    parameters: settable(parameters),
    onlyIfAbsent: protocol === 'absent',
    appliesTo(url, reader) {
      // With a port, the address is a provider's; without one, a consumer's.
      const isAddressed = port
        ? port === url.port && (host === ANY_HOST || host === url.host)
        : host === ANY_HOST || (reader.side === 'consumer' && host === reader.host);
      return isAddressed && isTargeted(url) && holds(url);
    },
  };
}

/**
 * Returns whether a router is the copy of a condition rule that Dubbo Admin writes for Dubbo 2.6. The copy may differ
 * from the rule. Later Dubbo releases skip such routers, but apply overrides that have the same mark.
 */
export function isCopiedRouter({ parameters }: DubboUrl): boolean {
  return readFlag(parameters.compatible_config) ?? false;
}

/** Reads a URL from a service's `routers` folder. */
export function legacyRouter(url: DubboUrl): ConditionRule {
  const { protocol, parameters } = url;
  const kind = parameters.router || protocol;
  if (protocol === 'empty' || !isEnabled(url)) return [];
  if (kind === 'script') throw new Error(SCRIPTS_NEVER_RUN);
  if (kind !== 'condition' && kind !== 'route') throw new Error(`its kind ${quote(kind)} is not supported`);
  const text = new URLSearchParams(`rule=${parameters.rule ?? ''}`).get('rule')!;
  return [parseCondition(text, readFlag(parameters.force) ?? false)];
}

export function priorityOf({ parameters }: DubboUrl): number {
  return Number(parameters.priority) || 0;
}

function isEnabled({ parameters }: DubboUrl): boolean {
  return readFlag(parameters.enabled) ?? true;
}
