import type { ParsedUrl } from '../../protocol/address';
import { type Parameters, readFlag, readInteger } from '../../protocol/parameters';
import { TAG_KEY } from '../../protocol/tags';
import type { TripleProvider } from '../provider';

/** Dubbo 2.6 publishes the settings of `<dubbo:provider>` only with this prefix. */
const DEFAULT_PREFIX = 'default.';

/** The provider that a Dubbo URL describes. */
export function providerAt({ scheme, parameters, nameServer, ...address }: ParsedUrl): TripleProvider {
  return withParametersRead({
    ...address,
    protocol: scheme === 'dubbo' ? 'dubbo' : 'tri',
    parameters: Object.fromEntries(parameters),
  });
}

/** Fills in the fields that the provider states only among its parameters. */
export function withParametersRead(provider: TripleProvider): TripleProvider {
  if (!provider.parameters) return provider;
  const given = Object.entries(provider.parameters).filter(([, value]) => (value ?? '') !== '');
  const defaults = given
    .filter(([key]) => key.startsWith(DEFAULT_PREFIX))
    .map(([key, value]) => [key.slice(DEFAULT_PREFIX.length), value]);
  const parameters: Parameters = Object.fromEntries(
    [...defaults, ...given].map(([key, value]) => [key, String(value)]),
  );
  return {
    ...provider,
    parameters,
    secure: provider.secure ?? (readFlag(parameters['ssl-enabled']) || undefined),
    weight: provider.weight ?? readInteger(parameters.weight),
    warmup: provider.warmup ?? readInteger(parameters.warmup),
    startedAt: provider.startedAt ?? readInteger(parameters.timestamp),
    tag: provider.tag ?? parameters[TAG_KEY],
  };
}

/**
 * Applies an operator's overrides. They are kept apart from `parameters`, because the two have different precedence.
 */
export function withOverrides(provider: TripleProvider, overrides: Parameters): TripleProvider {
  return {
    ...provider,
    overrides,
    weight: readInteger(overrides.weight) ?? provider.weight,
    warmup: readInteger(overrides.warmup) ?? provider.warmup,
    tag: (overrides[TAG_KEY] ?? provider.tag) || undefined,
  };
}

/** As in Java, `disabled` takes precedence over `enabled`. */
export function isEnabled({ parameters, overrides }: TripleProvider): boolean {
  const disabled = readFlag(overrides?.disabled ?? parameters?.disabled);
  return disabled === undefined ? (readFlag(parameters?.enabled) ?? true) : !disabled;
}
