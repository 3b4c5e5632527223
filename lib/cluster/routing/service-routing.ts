import { map, type Observable, of, switchMap } from 'rxjs';
import { type OverrideReader, overriddenParameters, type OverrideRule } from '../../governance/overrides';
import type { RuleInForce } from '../../governance/rule-source';
import { parameterWarnings } from '../../protocol/parameter-table';
import type { Parameters } from '../../protocol/parameters';
import { TAG_KEY } from '../../protocol/tags';
import { quote } from '../../support/quote';
import { isEnabled, withOverrides } from '../addresses/provider-url';
import type { ServiceQuery, TripleProvider } from '../provider';
import type { ClientRules, ServiceRules } from './client-rules';
import { ProviderRouter } from './provider-router';
import { type HasProvider, urlOf } from './selection';

/** Matches `mock` and `merger`, the parameters that apply before a provider is chosen. */
export const MOCK_OR_MERGER_KEY = /(^|\.)(mock|merger)$/;

/**
 * Emits on each change of the providers or their rules. A new provider list is emitted only once its rules have been
 * read.
 */
export function watchRouting(
  lists: Observable<readonly TripleProvider[]>,
  service: ServiceQuery,
  clientRules: ClientRules | undefined,
): Observable<Routing> {
  return lists.pipe(
    switchMap((providers) => {
      const rules: Observable<ServiceRules | undefined> =
        clientRules?.of(service, providers) ?? of(undefined);
      return rules.pipe(map((each) => new Routing(providers, service, each)));
    }),
  );
}

/** A service's providers under its rules, at one moment. */
export class Routing {
  /** The enabled providers, with their overrides applied. */
  readonly providers: readonly TripleProvider[];
  readonly disabled: readonly TripleProvider[];
  /** What the rules set for the service as a whole, also while it has no provider. */
  readonly overrides?: Parameters;
  private reason?: string;

  constructor(
    listed: readonly TripleProvider[],
    private readonly service: ServiceQuery,
    private readonly rules: ServiceRules | undefined,
  ) {
    const all = listed.map((provider) => {
      const overrides = rules && this.overridesOf(provider, rules.overrides);
      return overrides ? withOverrides(provider, overrides) : provider;
    });
    this.providers = all.filter(isEnabled);
    this.disabled = all.filter((provider) => !isEnabled(provider));
    if (rules?.overrides.length) this.overrides = consumerOverrides(rules, listed);
  }

  /** Returns a warning for each parameter that the rules set but that has no effect. */
  warnings(): string[] {
    if (!this.rules?.overrides.length) return [];
    const { overrides: rules } = this.rules;
    const set: Parameters = Object.assign({}, this.overrides);
    for (const { overrides } of this.providers) Object.assign(set, overrides);
    const rulesOf = (key: string): string[] =>
      rules.filter(({ rule }) => rule.some(({ parameters }) => key in parameters)).map((rule) => rule.key);
    const partial = Object.keys(set).filter(
      (key) => MOCK_OR_MERGER_KEY.test(key) && set[key] !== this.overrides?.[key],
    );
    return [
      ...parameterWarnings(set, { side: 'client', methods: this.service.methods ?? [], rulesOf }),
      ...partial.map(
        (key) =>
          `The parameter ${quote(key)} of the rule ${quote(rulesOf(key).at(-1)!)} has no effect, as it is set for some providers only`,
      ),
    ];
  }

  router<C extends HasProvider>(candidates: readonly C[]): ProviderRouter<C> {
    return new ProviderRouter(
      candidates,
      this.service,
      this.rules,
      () => (this.reason ??= this.explainOverrides()),
    );
  }

  describe(): RuleInForce[] {
    if (!this.rules) return [];
    const { migrations, overrides, tags, conditions, legacyConditions } = this.rules;
    const readsLegacy = ![...this.providers, ...this.disabled].every(({ level }) => level === 'instance');
    return [
      ...migrations,
      ...overrides.filter(({ isLegacy }) => readsLegacy || !isLegacy),
      ...tags,
      ...conditions,
      ...(readsLegacy ? legacyConditions : []),
    ].map(({ kind, key, text }) => ({ kind, key, text }));
  }

  private overridesOf(
    provider: TripleProvider,
    rules: readonly OverrideRule[],
  ): Record<string, string> | undefined {
    if (rules.length === 0) return undefined;
    const { host, parameters } = this.rules!.consumer;
    const own = urlOf(provider);
    const read = provider.level === 'instance' ? rules.filter(({ isLegacy }) => !isLegacy) : rules;
    const { interface: name, group, version } = own.parameters;
    // A rule sees the consumer's parameters over the provider's, apart from those that name the service.
    const url = { ...own, parameters: { ...own.parameters, ...parameters, interface: name, group, version } };
    return overriddenParameters(read, url, { side: 'consumer', host, application: parameters.application });
  }

  /** Names the overrides that switched providers off or gave them a tag, whichever side applied them. */
  private explainOverrides(): string {
    const setters = (providers: readonly TripleProvider[], name: string): string[] =>
      (this.rules?.overrides ?? [])
        .filter((rule) =>
          providers.some((provider) => {
            const { host, parameters } = provider;
            const reader: OverrideReader = { side: 'provider', host, application: parameters?.application };
            const byProvider = overriddenParameters([rule], urlOf(provider), reader);
            return (this.overridesOf(provider, [rule]) ?? {})[name] ?? byProvider?.[name];
          }),
        )
        .map(({ key }) => `the rule ${quote(key)}`);
    const { length } = this.disabled;
    const [disabling, tagging] = [setters(this.disabled, 'disabled'), setters(this.providers, TAG_KEY)];
    const by = disabling.length > 0 ? ` by ${disabling.join(' and ')}` : '';
    return [
      ...(length > 0 ? [`${length} ${length === 1 ? 'is' : 'are'} disabled${by}`] : []),
      ...(tagging.length > 0 ? [`some are tagged by ${tagging.join(' and ')}`] : []),
    ].join('; ');
  }
}

/** Java applies the overrides to the consumer's own URL too. */
function consumerOverrides(
  { overrides, consumer, service }: ServiceRules,
  listed: readonly TripleProvider[],
): Parameters | undefined {
  const readsLegacy = listed.length === 0 || listed.some(({ level }) => level !== 'instance');
  const { host, parameters } = consumer;
  const { name, version = '' } = service;
  return overriddenParameters(
    overrides.filter(({ isLegacy }) => readsLegacy || !isLegacy),
    { ...consumer, parameters: { ...parameters, interface: name, version } },
    { side: 'consumer', host, application: parameters.application },
  );
}
