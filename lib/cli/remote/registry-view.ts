import { of } from 'rxjs';
import type { TripleProvider, TripleResolver } from '../../cluster/provider';
import { formatAddress } from '../../protocol/address';
import { serviceKey } from '../../protocol/service-key';
import { type ListedService, listRegistry } from '../../registry/list-registry';
import type { DiscoveryOptions } from '../../registry/registry-options';
import { oneLine, quote } from '../../support/quote';
import type { Flags } from '../flags';
import { STDERR, tlsOptions } from './peer';

/** Only these parameters are printed, because others, such as a token, may be secret. */
const SHOWN_PARAMETERS = ['application', 'timeout'];
/** Matches a secret in a rule, in a legacy URL or in YAML. An unquoted YAML value is matched to the end of its line. */
const SECRET_IN_RULE =
  /\b((?:token|password|secretAccessKey)=)[^&\s"']*|\b((?:token|password|secretAccessKey)["']?\s*:\s*)(?:[|>][+-]?\s+)?(?:"(?:\\.|[^"\\])*"|'(?:''|[^'])*'|.*)/g;

export function discoveryOptions(flags: Flags): DiscoveryOptions {
  return { registry: flags.registry, application: flags.application, configCenter: flags['config-center'] };
}

function servicesIn(flags: Flags, names: readonly string[]): Promise<ListedService[]> {
  const options = { ...discoveryOptions(flags), tls: tlsOptions(flags) };
  return listRegistry(options, STDERR, names.length > 0 ? names : undefined);
}

/** Prints the services with these names, or all, as a client sees them. */
export async function printRegistry(names: readonly string[], flags: Flags): Promise<void> {
  for (const service of await servicesIn(flags, names)) {
    const lines = [
      serviceKey(service),
      ...service.providers.map((provider) => `  provider ${providerText(provider)}`).sort(),
      ...service.disabled.map((provider) => `  disabled ${providerText(provider)}`).sort(),
      ...service.rules.flatMap(({ kind, key, text }) => [
        `  rule ${kind} ${key}`,
        ...text
          .trim()
          .replace(SECRET_IN_RULE, '$1$2…')
          .split(/\r?\n/)
          .map((line) => `    ${line}`),
      ]),
    ];
    console.log(lines.map(oneLine).join('\n'));
  }
}

/**
 * Returns a resolver that answers every lookup with the Triple providers of `name`. Reflection needs it,
 * because the registry does not list the reflection service.
 */
export async function providersOf(name: string, flags: Flags): Promise<TripleResolver> {
  const addresses = (await servicesIn(flags, [name]))
    .flatMap(({ providers }) => providers.filter(({ protocol }) => protocol !== 'dubbo'))
    .map(({ host, port, secure }) => ({ host, port, secure }));
  if (addresses.length > 0) return { watch: () => of(addresses) };
  throw new Error(
    `The registry has no Triple provider of ${quote(name)} to ask for its schema; give --proto or --types`,
  );
}

function providerText({
  protocol = 'tri',
  weight,
  tag,
  parameters,
  overrides,
  ...address
}: TripleProvider): string {
  const shown = SHOWN_PARAMETERS.map((name) => [name, overrides?.[name] ?? parameters?.[name]]);
  const facts = [...shown, ['weight', weight], ['tag', tag]].filter(([, value]) => value !== undefined);
  return [`${protocol}://${formatAddress(address)}`, ...facts.map((fact) => fact.join('='))].join(' ');
}
