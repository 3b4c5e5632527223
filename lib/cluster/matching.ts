import { isPattern, looseVersion, type ServiceVariant, statedVersion } from '../protocol/service-key';
import type { TripleProvider } from './provider';

type Field = keyof ServiceVariant;

/**
 * Returns the providers of the wanted group and version, each of which may be `*` or a list. Version `1.0.0` and no
 * version match each other, but only if no provider has the exact one.
 */
export function matchProviders(
  providers: readonly TripleProvider[],
  wanted: ServiceVariant,
): TripleProvider[] {
  const inGroup = providers.filter((provider) => offers(provider, wanted, 'group', String));
  const exact = inGroup.filter((provider) => offers(provider, wanted, 'version', statedVersion));
  return exact.length > 0
    ? exact
    : inGroup.filter((provider) => offers(provider, wanted, 'version', looseVersion));
}

/**
 * Returns the group and version to send to a provider: its own, or the stub's if it is not from a registry and states
 * none.
 */
export function variantAt({ parameters, level }: TripleProvider, wanted: ServiceVariant): ServiceVariant {
  const read = (field: Field): string | undefined => {
    const own = parameters?.[field];
    if (level || own) return own;
    const asked = wanted[field];
    return isPattern(asked) ? itemsOf(asked).find((item) => item !== '*') : asked;
  };
  return { group: read('group'), version: read('version') };
}

function offers(
  { parameters, level }: TripleProvider,
  wanted: ServiceVariant,
  field: Field,
  spell: (text: string) => string,
): boolean {
  const [own = '', asked] = [parameters?.[field], wanted[field]];
  // Without a registry, a provider matches if only one of the two sides sets the value.
  if (!level && !(own && asked)) return true;
  return itemsOf(asked).some((item) => item === '*' || spell(item) === spell(own));
}

function itemsOf(list = ''): string[] {
  return list.split(',').map((item) => item.trim());
}
