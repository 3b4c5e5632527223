import type { ClientSettings } from '../client/client-options';
import type { RemoteService } from '../client/remote-method';
import { EVERY_SERVICE, UrlResolver } from './addresses/url-resolver';
import { preferTriple } from './balancing/choice';
import { RetryBudget } from './calling/retry';
import type { ClusterOptions } from './cluster-options';
import { Directory, type DirectorySources } from './directory';
import { SubchannelPool } from './subchannel-pool';
import type { ServiceQuery } from './provider';
import { queryFor, queryKey, Reference, warnOfParameters } from './reference';
import type { ClientRules } from './routing/client-rules';

/** All of a client's providers. It resolves and connects nothing until it is used. */
export class Cluster {
  private readonly sources: DirectorySources;
  /**
   * Only an open directory has an idle timer, so one that no call ever entered would stay here for ever. The references
   * are therefore weak: a directory lives for as long as it is open, or a stub holds it.
   */
  private readonly byKey = new Map<string, WeakRef<Directory>>();
  private readonly collected = new FinalizationRegistry<string>((key) => this.forget(key, undefined));
  private readonly references = new WeakMap<RemoteService, Reference>();
  private readonly budget = new RetryBudget();
  private isHoldingUrls = false;

  /** With `isQuiet`, it does not report that a provider is down or up again. */
  constructor(
    private readonly options: ClusterOptions & { isQuiet?: boolean },
    settings: ClientSettings,
    rules?: ClientRules,
  ) {
    const { url = 'localhost:50051', dnsRefreshInterval = 30_000, ejection } = options;
    const resolver = options.resolver ?? new UrlResolver(url, dnsRefreshInterval, settings.logger);
    this.sources = {
      resolver,
      rules,
      settings,
      ejection,
      subchannels: new SubchannelPool(settings, options.isQuiet),
      open: new Set(),
    };
  }

  /** The directories that are following their service now. */
  get directories(): Directory[] {
    return [...this.sources.open].filter(({ service }) => service !== EVERY_SERVICE);
  }

  get hasRules(): boolean {
    return this.sources.rules !== undefined;
  }

  get hasUrls(): boolean {
    return this.sources.resolver instanceof UrlResolver;
  }

  referenceTo(service: RemoteService): Reference {
    let reference = this.references.get(service);
    if (!reference) {
      const policy = { ...this.options, ...service.options };
      reference = new Reference(this.directoryOf(queryFor(service)), this.budget, policy, service.parameters);
      warnOfParameters(service, this.sources.settings.logger);
      this.references.set(service, reference);
    }
    return reference;
  }

  directoryOf(service: ServiceQuery): Directory {
    if (this.hasUrls) this.holdUrlsOpen();
    const key = queryKey(
      this.hasUrls ? { ...service, providedBy: undefined, parameters: undefined } : service,
    );
    const known = this.byKey.get(key)?.deref();
    if (known) return known;
    const directory: Directory = new Directory(service, this.sources, () => this.forget(key, directory));
    this.byKey.set(key, new WeakRef(directory));
    this.collected.register(directory, key);
    return directory;
  }

  /** Resolves once a provider of the service has answered. */
  async connect(service: ServiceQuery): Promise<void> {
    const directory = this.directoryOf(service);
    const candidates = await directory.providers(this.sources.settings.limits.connectTimeout);
    const preferred = preferTriple(candidates);
    try {
      await Promise.any(preferred.map(({ subchannel }) => subchannel.connect()));
    } catch (failure) {
      const standby = candidates.filter((candidate) => !preferred.includes(candidate));
      await Promise.any(standby.map(({ subchannel }) => subchannel.connect())).catch(() => {
        void directory.refresh();
        throw (failure as AggregateError).errors[0];
      });
    }
  }

  /** Closes all directories and connections. The resolver's owner closes the resolver. */
  close(): Promise<void> {
    for (const directory of this.sources.open) directory.close();
    return this.sources.subchannels.whenClosed();
  }

  /** Removes the entry of an idle or collected directory, unless a newer directory has taken the key. */
  private forget(key: string, directory: Directory | undefined): void {
    if (this.byKey.get(key)?.deref() === directory) this.byKey.delete(key);
  }

  /** Enters the directory of all `url` addresses and never leaves it, so that their connections outlast idle services. */
  private holdUrlsOpen(): void {
    if (this.isHoldingUrls) return;
    this.isHoldingUrls = true;
    this.directoryOf(EVERY_SERVICE).enter();
  }
}
