import { formatAddress } from '../protocol/address';
import { ANY_HOST, type DubboUrl, parameterOf, serviceKeyOf } from './dubbo-url';
import type { RuleInForce } from './rule-source';

/** The process that applies an override. */
export interface OverrideReader {
  readonly side: 'provider' | 'consumer';
  readonly host: string;
  readonly application?: string;
}

/** One item of an override rule, for one of its hosts. `url` is a provider's, with the reader's side and application. */
export interface Override {
  readonly host: string;
  readonly priority: number;
  appliesTo(url: DubboUrl, reader: OverrideReader): boolean;
  readonly parameters: Readonly<Record<string, string>>;
  /** `absent://` sets only what the URL lacks. */
  readonly onlyIfAbsent?: boolean;
}

export interface OverrideRule extends RuleInForce {
  readonly rule: readonly Override[];
  /** Made of the URLs beside the service's providers, which application-level discovery does not read. */
  readonly isLegacy?: boolean;
}

/** The parameters that an override never sets. They select its targets, or would let it install a router. */
const NEVER_COPIED = new Set([
  ...['category', 'check', 'dynamic', 'enabled', 'group', 'version', 'application', 'side', 'interface'],
  ...['configVersion', 'compatible_config', 'interfaces', 'providerAddresses', 'priority', 'anyhost'],
  ...['router', 'rule', 'runtime', 'type'],
]);

/** Returns the parameters that the rules set for one provider, or nothing if no rule applies. Later rules win. */
export function overriddenParameters(
  rules: readonly OverrideRule[],
  provider: DubboUrl,
  reader: OverrideReader,
): Record<string, string> | undefined {
  if (rules.length === 0) return undefined;
  const { side, application = '' } = reader;
  // Without a prototype, so that `__proto__` is a name like any other.
  const current = Object.assign(Object.create(null), provider.parameters, { side, application });
  const url = { ...provider, parameters: current as Record<string, string> };
  const changed = new Map<string, string>();
  for (const { rule } of rules) {
    for (const { appliesTo, parameters, onlyIfAbsent } of rule) {
      if (!appliesTo(url, reader)) continue;
      for (const [name, value] of Object.entries(parameters))
        if (!onlyIfAbsent || !current[name]) changed.set(name, (current[name] = value));
    }
  }
  return changed.size > 0 ? Object.fromEntries(changed) : undefined;
}

/** Sorts the overrides of one source as Dubbo does. A named host comes after `0.0.0.0`, and so outranks it. */
export function inOrder(overrides: readonly Override[]): Override[] {
  return [...overrides].sort((first, second) => {
    if (first.host === second.host) return first.priority - second.priority;
    return first.host < second.host ? -1 : 1;
  });
}

export function settable(parameters: Readonly<Record<string, string>>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(parameters).filter(([name]) => !NEVER_COPIED.has(name) && !name.startsWith('~')),
  );
}

/** Whom an override is for. An empty list, or `*`, sets no limit. */
export interface OverrideTarget {
  readonly providers: readonly string[];
  readonly applications: readonly string[];
  readonly services: readonly string[];
}

export function targetMatcher(target: OverrideTarget): (url: DubboUrl) => boolean {
  const [providers, applications, services] = [target.providers, target.applications, target.services].map(
    (list) => (list.length === 0 || list.includes('*') ? undefined : new Set(list)),
  );
  const isEveryProvider = !providers || providers.has(ANY_HOST) || providers.has(`${ANY_HOST}:*`);
  const isListed = (url: DubboUrl): boolean =>
    [formatAddress(url), url.host, `${ANY_HOST}:${url.port}`].some((spelling) => providers?.has(spelling));
  return (url) =>
    (isEveryProvider || isListed(url)) &&
    (applications?.has(url.parameters.application) ?? true) &&
    (services?.has(serviceKeyOf(url)) ?? true);
}

/** Before v3.0, a parameter written `~name` is a condition on the URL's `name`. So is `side`. */
export function tildeMatcher(parameters: Readonly<Record<string, string>>): (url: DubboUrl) => boolean {
  const wanted = Object.entries(parameters).filter(
    ([name, value]) => (name.startsWith('~') || name === 'side') && value !== '*',
  );
  return (url) => wanted.every(([name, value]) => parameterOf(url, name.replace(/^~/, '')) === value);
}
