import { map, merge, type Observable, of } from 'rxjs';
import { isEnabled } from '../cluster/addresses/provider-url';
import { matchProviders } from '../cluster/matching';
import type { ServiceQuery, TripleProvider, TripleResolver } from '../cluster/provider';
import type { Governance } from '../governance/rule-source';
import { RuleWatch } from '../governance/rule-watch';
import type { ServiceIdentity } from '../protocol/service-key';
import { messageOf } from '../protocol/triple-error';
import type { TransportLogger } from '../support/logger';
import { defaultAfter } from '../support/pause';
import { RegistrySet } from './registry-set';
import type { AskOptions } from './finding/ask-instance';
import { ConsumerEntries } from './finding/consumer-entry';
import { withoutRepeats } from './finding/listed-provider';
import { RegistryDiscovery } from './finding/registry-discovery';
import { combineLists } from './combine-lists';
import type { DiscoveryOptions } from './registry-options';
import type { TripleRegistrySnapshot } from './registry-status';

const FIRST_ANSWER_MS = 15_000;

/** Finds providers in the client's registries, and lists the client there. It connects on first use. */
export class Discovery implements TripleResolver {
  /** Unset with `governance: false`. */
  readonly governance?: Governance<ServiceQuery>;
  private readonly registrySet: RegistrySet;
  private readonly registries: readonly RegistryDiscovery[];
  private readonly entries: ConsumerEntries;

  constructor(
    private readonly options: DiscoveryOptions & AskOptions,
    private readonly logger: TransportLogger,
    /** False keeps the client out of the registry's consumers, as after its application has shut down. */
    private readonly isListed = true,
  ) {
    this.registrySet = new RegistrySet(options, logger);
    this.registries = this.registrySet.registries
      .filter(({ naming }) => naming.settings.subscribes)
      .map((registry) => new RegistryDiscovery(registry, options, logger));
    if (this.registries.length === 0) throw new Error('A client needs a registry without subscribe=false');
    this.entries = new ConsumerEntries(this.registrySet, options.application, logger);
    const source = this.registrySet.rules;
    this.governance = source && { source, consumerUrl: (query) => this.entries.urlOf(query) };
  }

  /** Resolves once a registry that providers are taken from has answered. Rejects after their `timeout` if none has. */
  async connect(): Promise<void> {
    await Promise.any(this.registries.map(({ registry }) => registry.naming.connect())).catch(
      ({ errors }: AggregateError) => {
        throw new Error(errors.map(messageOf).join('; '));
      },
    );
  }

  inspect(): TripleRegistrySnapshot[] {
    return this.registrySet.inspect();
  }

  /** The client is listed as a consumer of the service for as long as this is subscribed. */
  watch(query: ServiceQuery): Observable<readonly TripleProvider[]> {
    return this.isListed ? merge(this.entries.list(query), this.find(query)) : this.find(query);
  }

  /** Like `watch`, but it does not list the client as a consumer. */
  find(query: ServiceQuery): Observable<readonly TripleProvider[]> {
    const { governance, registries } = this;
    const { application } = this.options;
    const migrations =
      governance && application
        ? RuleWatch.of(governance.source, this.logger).migration(application)
        : of(undefined);
    const lists = registries.map((discovery) => {
      const { isPreferred } = discovery.registry.naming.settings;
      return discovery
        .watch(query, migrations)
        .pipe(map((providers) => providers.map((provider) => ({ provider, isPreferred }))));
    });
    return combineLists(lists, (cause, index) => registries[index].warnOf(cause)).pipe(
      map((found) => {
        const preferred = found.filter(({ provider, isPreferred }) => isPreferred && isEnabled(provider));
        const providers = (preferred.length > 0 ? preferred : found).map(({ provider }) => provider);
        return withoutRepeats(matchProviders(providers, query), query);
      }),
      defaultAfter<readonly TripleProvider[]>(FIRST_ANSWER_MS, []),
    );
  }

  /** Describes, for an error message, the groups and versions that a running `watch` has seen in each registry. */
  describeListing(query: ServiceQuery): string {
    return this.registries.map((registry) => registry.describeListing(query)).join('; ');
  }

  /** Returns the listed groups and versions of the named services, or of all services. There may be duplicates. */
  async variants(names?: readonly string[]): Promise<ServiceIdentity[]> {
    return (await Promise.all(this.registries.map((registry) => registry.variants(names)))).flat();
  }

  close(): Promise<void> {
    return this.registrySet.close();
  }
}
