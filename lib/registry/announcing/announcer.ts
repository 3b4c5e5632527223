import { combineLatest, debounceTime, Subscription } from 'rxjs';
import { RuleWatch } from '../../governance/rule-watch';
import { isSecretKey } from '../../protocol/credentials';
import { type Parameters, withoutKeys } from '../../protocol/parameters';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { within } from '../../support/timers';
import type { RegistrySet, RegistryWithMetadata } from '../registry-set';
import type { MetadataInfo } from '../metadata-info';
import { watchMissingMapping } from '../name-mapping';
import type { Naming } from '../registry';
import type { TripleRegistrySnapshot } from '../registry-status';
import type { Announcement, AnnouncingOptions, Entries, OfferedService } from './announcement';
import { watchOverrides } from './provider-overrides';
import { publishRegistration } from './registration-event';
import { definitionOf } from './service-definition';

/** How many revisions are kept. A consumer may ask for one that has just been replaced. */
const KEPT_REVISIONS = 8;
/** How long a start waits for the service definitions to be written. Only Dubbo Admin reads them. */
const DEFINITIONS_WAIT_MS = 2000;
const INSTANCE_UNSEEN = 'Consumers may find this server only at interface level';

/** Keeps one server's entries in its registries while it is online, with the operators' overrides applied. */
export class Announcer {
  private readonly registries: readonly RegistryWithMetadata[];
  private readonly overrides = new Map<OfferedService, Parameters | undefined>();
  private readonly revisions = new Map<string, MetadataInfo>();
  private readonly subscription = new Subscription();
  /** The names that the server's services go by, which no override changes. */
  private readonly names: readonly string[];
  private readonly listed = new Map<Naming, { isListed: boolean }>();
  private withheld: ReadonlySet<OfferedService> = new Set();
  private entries: Entries;
  private changes = 0;
  private isOnline = false;
  private isRepairing = false;

  constructor(
    private readonly announcement: Announcement,
    private readonly registrySet: RegistrySet,
    private readonly options: AnnouncingOptions,
    private readonly logger: TransportLogger,
  ) {
    this.registries = registrySet.registries.filter(({ naming }) => naming.settings.registers);
    this.names = [...new Set(announcement.services.flatMap(({ names }) => names))];
    this.entries = this.remember(announcement.entries(this.overrides, 0, this.withheld));
    const warnings = [...announcement.addresses.values()].flatMap(({ warnings }) => warnings);
    for (const warning of new Set(warnings)) logger.warn(warning);
    for (const { naming } of registrySet.registries)
      this.subscription.add(
        naming.listed.subscribe((isListed) => {
          this.listed.set(naming, { isListed });
          if (isListed) publishRegistration(announcement, options.application, naming.settings.url, logger);
        }),
      );
  }

  inspect(): TripleRegistrySnapshot[] {
    return this.registrySet.inspect((store) => this.listed.get(store));
  }

  metadataAt(revision: string): MetadataInfo | undefined {
    return this.revisions.get(revision);
  }

  /** Resolves once the first overrides are known, so that a server that is disabled is never listed as enabled. */
  async followOverrides(): Promise<void> {
    const { announcement, logger } = this;
    const source = this.registrySet.rules;
    if (!source || announcement.services.length === 0) return;
    const rules = RuleWatch.of(source, logger);
    const lists = combineLatest(
      announcement.services.map((service) => watchOverrides(rules, announcement, service, logger)),
    );
    await new Promise<void>((resolve) => {
      this.subscription.add(resolve);
      // Debounce, so that a rule which changes several services causes one update.
      const subscription = lists.pipe(debounceTime(0)).subscribe((list) => {
        announcement.services.forEach((service, index) => this.overrides.set(service, list[index]));
        this.republish();
        resolve();
      });
      this.subscription.add(subscription);
    });
  }

  /** Registers the server. It fails if no registry accepts the entries, which are then written as soon as one does. */
  async online(): Promise<void> {
    this.isOnline = true;
    const definitions = Promise.all(this.registries.map((registry) => this.putDefinitions(registry)));
    const failures = await this.publish();
    if (!this.isRepairing) this.repairMappings();
    const fatal = failures.find(({ registry }) => registry.naming.settings.isRequired);
    if (fatal && failures.length === this.registries.length) throw fatal.cause;
    for (const { registry, cause } of failures) this.warnOf(registry, cause);
    await within(DEFINITIONS_WAIT_MS, definitions);
  }

  /**
   * Withdraws the server. It fails if a registry may still list it. The entries are then removed when that registry is
   * back.
   */
  async offline(): Promise<void> {
    this.isOnline = false;
    await this.publishEverywhere();
  }

  /** Leaves these services out of the entries, and lists the others. Fails if a registry has not taken the change. */
  async withhold(services: ReadonlySet<OfferedService>): Promise<void> {
    this.withheld = new Set(services);
    this.revise();
    if (this.isOnline) await this.publishEverywhere();
  }

  close(): Promise<void> {
    const closing = this.registrySet.close();
    this.subscription.unsubscribe();
    return closing;
  }

  private remember(entries: Entries): Entries {
    const { revision } = entries.metadata;
    this.revisions.delete(revision);
    this.revisions.set(revision, entries.metadata);
    if (this.revisions.size > KEPT_REVISIONS) this.revisions.delete(this.revisions.keys().next().value!);
    return entries;
  }

  /** Rebuilds the entries, and returns false if they have not changed. */
  private revise(): boolean {
    const entries = this.announcement.entries(this.overrides, this.changes + 1, this.withheld);
    if (entries.metadata.revision === this.entries.metadata.revision) return false;
    this.changes++;
    this.entries = this.remember(entries);
    return true;
  }

  private republish(): void {
    if (!this.revise() || !this.isOnline) return;
    void this.publish().then((failures) =>
      failures.forEach(({ registry, cause }) => this.warnOf(registry, cause)),
    );
  }

  private async publishEverywhere(): Promise<void> {
    const [failure] = await this.publish();
    if (failure) throw failure.cause;
  }

  private async publish(): Promise<{ registry: RegistryWithMetadata; cause: unknown }[]> {
    const outcomes = this.registries.map((registry) =>
      this.publishAt(registry).then(
        () => [],
        (cause) => [{ registry, cause }],
      ),
    );
    return (await Promise.all(outcomes)).flat();
  }

  /** Starts every write even if another fails, because a session retries only the writes that were started. */
  private async publishAt(registry: RegistryWithMetadata): Promise<void> {
    const { registerMode = 'all' } = this.options;
    const interfaceEntries = registerMode === 'instance' ? [] : this.entries.interfaceEntries;
    await Promise.all([
      ...interfaceEntries.map((entry) =>
        registry.naming.setUrls('provider', entry, this.isOnline ? entry.urls : []),
      ),
      registerMode !== 'interface' && this.publishInstance(registry),
    ]);
  }

  private async publishInstance({ naming, metadata: center }: RegistryWithMetadata): Promise<void> {
    const { application, registerMode, metadataStorage } = this.options;
    if (!this.isOnline) return naming.setInstance(application, undefined);
    const { metadata, instance } = this.entries;
    const list = async (): Promise<void> => {
      // Skip this if the server has gone offline, or newer entries have been published meanwhile.
      if (this.isOnline && this.entries.instance === instance)
        await naming.setInstance(application, instance);
    };
    // A failed write to the metadata centre is only a warning if consumers can still find the interface-level URLs.
    const inCenter = (write: () => Promise<unknown>): Promise<unknown> =>
      registerMode === 'instance' ? write() : this.registrySet.writeOrWarn(INSTANCE_UNSEEN, write);
    await Promise.all([
      metadataStorage === 'remote'
        ? inCenter(() =>
            center.putMetadata(application, metadata.revision, JSON.stringify(metadata)),
          ).finally(list)
        : list(),
      inCenter(() => Promise.all(this.names.map((name) => center.addMapping(name, application)))),
    ]);
  }

  /**
   * Adds the application to its name mappings again whenever it goes missing. Java writes a mapping only once, and so
   * stays out of one that is later overwritten or deleted.
   */
  private repairMappings(): void {
    const { application, registerMode } = this.options;
    this.isRepairing = true;
    for (const { metadata: center } of registerMode === 'interface' ? [] : this.registries) {
      for (const name of this.names) {
        const repair = (): void => {
          if (this.isOnline)
            void this.registrySet.writeOrWarn(INSTANCE_UNSEEN, () => center.addMapping(name, application));
        };
        this.subscription.add(watchMissingMapping(center, name, application).subscribe(repair));
      }
    }
  }

  private putDefinitions({ metadata: center }: RegistryWithMetadata): Promise<void> {
    const { announcement, options } = this;
    const put = (service: OfferedService, name: string): Promise<void> => {
      // Leave secrets out: the entry outlives the server, and anyone who can open Dubbo Admin can read it.
      const parameters = withoutKeys(announcement.parametersOf(service, name), isSecretKey);
      const json = JSON.stringify(definitionOf(name, service.schema, parameters));
      return center.putDefinition('provider', { ...service, name }, options.application, json);
    };
    return this.registrySet.writeOrWarn("The console will not show this server's methods", () =>
      Promise.all(
        announcement.services.flatMap((service) => service.names.map((name) => put(service, name))),
      ),
    );
  }

  private warnOf({ naming }: RegistryWithMetadata, cause: unknown): void {
    if (!this.subscription.closed)
      this.logger.warn(
        `This server's entries in ${naming.settings.description} are not up to date: ${messageOf(cause)}`,
      );
  }
}
