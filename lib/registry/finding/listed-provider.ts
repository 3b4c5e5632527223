import { providerAt } from '../../cluster/addresses/provider-url';
import type { ServiceQuery, TripleProvider } from '../../cluster/provider';
import { formatAddress, type ParsedUrl } from '../../protocol/address';
import { readFlag } from '../../protocol/parameters';

export type Level = NonNullable<TripleProvider['level']>;

const MAX_PORT = 65_535;

/** Returns the names that a service may be listed under. The Java name comes first, because operators' rules use it. */
export function namesOf({ name, javaName }: ServiceQuery): string[] {
  return [...new Set([javaName ?? name, name])];
}

/** Converts an entry that was found under `name` to a provider. Returns none if this client cannot call it. */
export function listedProvider(level: Level, name: string, url: ParsedUrl): TripleProvider[] {
  const { port, parameters } = url;
  const scheme = parameters.get('preferred.protocol') === 'tri' ? 'tri' : url.scheme;
  const isCallable =
    ['tri', 'dubbo'].includes(scheme) && Number.isInteger(port) && port > 0 && port <= MAX_PORT;
  // Drop a URL with enabled=false. No override can enable it, because Java drops it before it reads the overrides.
  const isOff = level === 'interface' && readFlag(parameters.get('enabled') ?? undefined) === false;
  if (!isCallable || isOff) return [];
  const provider = providerAt({ ...url, scheme, path: url.path?.replace(/^\/+/, '') || undefined });
  return [{ ...provider, level, parameters: { ...provider.parameters, interface: name } }];
}

/**
 * Removes duplicates: a provider may be listed under two names or in two registries. If a dead process is still listed
 * at its successor's address, the successor is kept.
 */
export function withoutRepeats(providers: readonly TripleProvider[], query: ServiceQuery): TripleProvider[] {
  const [firstName] = namesOf(query);
  const outranks = (provider: TripleProvider, other: TripleProvider): boolean => {
    const lead = (provider.startedAt ?? 0) - (other.startedAt ?? 0);
    return lead === 0 ? provider.parameters?.interface === firstName : lead > 0;
  };
  const chosen = new Map<string, TripleProvider>();
  for (const provider of providers) {
    const { protocol, parameters, level, levelShare } = provider;
    const key = JSON.stringify([
      protocol,
      formatAddress(provider),
      parameters?.group,
      parameters?.version,
      levelShare && level,
    ]);
    const other = chosen.get(key);
    if (!other || outranks(provider, other)) chosen.set(key, provider);
  }
  return [...chosen.values()];
}
