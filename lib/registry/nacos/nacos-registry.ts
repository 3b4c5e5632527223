import {
  catchError,
  combineLatest,
  defer,
  distinctUntilChanged,
  EMPTY,
  map,
  type Observable,
  of,
  repeat,
  switchMap,
} from 'rxjs';
import type { ParsedUrl } from '../../protocol/address';
import { isSameVariant, ruleKey, type ServiceIdentity } from '../../protocol/service-key';
import type { TransportLogger } from '../../support/logger';
import { pause } from '../../support/pause';
import { SharedWatches } from '../../support/shared-watches';
import { splitNames } from '../../support/split-names';
import { addToMapping } from '../name-mapping';
import type { Instance, Registry, Side } from '../registry';
import type { RegistryOptions } from '../registry-options';
import type { RegistrySettings } from '../registry-settings';
import { RegistryStatus } from '../registry-status';
import { WATCH_LINGER_MS } from '../session';
import { NacosAuth } from './nacos-auth';
import { NacosConfig, readConfig, replaceConfig } from './nacos-config';
import { NacosNaming } from './nacos-naming';
import { NacosNodes } from './nacos-nodes';
import { NacosSession } from './nacos-session';
import type { NacosModule } from './nacos-signature';

/** Nacos refuses an instance whose metadata has more characters. */
const MAX_METADATA_LENGTH = 1024;
/** Nacos does not say when a name is added. */
const LIST_NAMES_EVERY_MS = 10_000;

/** Dubbo's layout in Nacos. */
export class NacosRegistry implements Registry {
  readonly renewals: Observable<void>;
  readonly status: RegistryStatus;
  readonly listed: Observable<boolean>;
  private readonly naming: NacosNaming;
  private readonly config: NacosConfig;
  private readonly watches: SharedWatches;
  private readonly closing = new AbortController();

  constructor(
    readonly settings: RegistrySettings,
    logger: TransportLogger,
    credentials: RegistryOptions['nacosCredentials'],
  ) {
    const { signal } = this.closing;
    const nodes = new NacosNodes(settings, logger, signal);
    const auth = new NacosAuth(settings, nodes, signal, credentials);
    this.status = new RegistryStatus(settings, logger);
    const sessionOf = (module: NacosModule): NacosSession =>
      new NacosSession({ module, settings, auth, logger }, nodes, this.status);
    this.naming = new NacosNaming(sessionOf('naming'), settings);
    this.config = new NacosConfig(sessionOf('config'), settings.namespace);
    const { renewals, listed, closed } = this.naming.session;
    this.renewals = renewals;
    this.listed = listed;
    this.watches = new SharedWatches(WATCH_LINGER_MS, closed);
  }

  connect(): Promise<void> {
    return this.naming.session.run(async () => undefined);
  }

  async setUrls(side: Side, service: ServiceIdentity, urls: readonly ParsedUrl[]): Promise<void> {
    if (side === 'consumer' && !this.settings.nacos!.listsConsumers) return;
    const instances = urls.map(({ scheme: protocol, host: ip, port, path = service.name, parameters }) => {
      const metadata: Record<string, string> = {
        ...Object.fromEntries(parameters),
        category: `${side}s`,
        protocol,
        path,
      };
      // Drop the method list to fit Nacos's limit. Consumers do not need it.
      if (Object.entries(metadata).flat().join('').length > MAX_METADATA_LENGTH) delete metadata.methods;
      return { ip, port, metadata };
    });
    await this.naming.register(`${side}s:${ruleKey(service)}`, instances);
  }

  watchProviders(service: ServiceIdentity): Observable<ParsedUrl[]> {
    return this.watchNamesOf(service).pipe(
      switchMap((names) => combineLatest(names.map((name) => this.naming.watch(name)))),
      map((lists) =>
        lists.flat().map(({ ip: host, port, metadata }) => ({
          scheme: metadata?.protocol ?? '',
          host,
          port,
          path: metadata?.path,
          parameters: new URLSearchParams(metadata ?? {}),
        })),
      ),
    );
  }

  setInstance(application: string, instance: Instance | undefined): Promise<void> {
    return this.naming.register(
      application,
      instance ? [{ ip: instance.host, port: instance.port, metadata: instance.metadata }] : [],
    );
  }

  watchInstances(application: string): Observable<Instance[]> {
    return this.naming.watch(application).pipe(
      map((list) =>
        list.map(({ ip: host, port, metadata }) => ({
          application,
          host,
          port,
          metadata: { ...metadata },
        })),
      ),
    );
  }

  watchLegacyRules(): Observable<string[]> {
    return of([]);
  }

  async listNames(): Promise<{ services: string[]; applications: string[] }> {
    const names = await this.naming.listNames();
    return {
      services: names.filter((name) => name.startsWith('providers:')).map((name) => name.split(':')[1]),
      applications: names.filter((name) => !/^(provider|consumer)s:/.test(name)),
    };
  }

  addMapping(service: string, application: string): Promise<void> {
    const key = this.config.key(service, 'mapping');
    return this.config.session.keep(JSON.stringify(key), (connection) =>
      addToMapping(application, async () => {
        const entry = await readConfig(connection, key);
        return { text: entry.content, replace: (text) => replaceConfig(connection, key, entry, text) };
      }),
    );
  }

  watchMapping(service: string): Observable<string[]> {
    return this.config.watch(this.config.key(service, 'mapping')).pipe(map((text) => splitNames(text)));
  }

  putMetadata(application: string, revision: string, json: string): Promise<void> {
    return this.config.put(this.config.key(application, revision), json, `metadata ${application}`);
  }

  async getMetadata(application: string, revision: string): Promise<string | undefined> {
    const key = this.config.key(application, revision);
    return (await this.config.session.run((connection) => readConfig(connection, key))).content;
  }

  async putDefinition(
    side: Side,
    service: ServiceIdentity,
    application: string,
    json: string,
  ): Promise<void> {
    if (side === 'consumer' && !this.settings.nacos!.describesConsumers) return;
    const dataId = `${ruleKey(service)}:${side}:${application}`;
    await this.config.put(this.config.key(dataId, this.settings.group ?? 'dubbo'), json);
  }

  watchRule(key: string, group: string): Observable<string | undefined> {
    // A stub with `*` or a list as its group or version has no rule, because Nacos does not allow such a key.
    if (/[*,]/.test(key)) return of(undefined);
    // Only for rules, Dubbo treats the namespace "dubbo" as the default one.
    return this.config.watch(
      this.config.key(key, group, this.settings.namespace === 'dubbo' ? '' : undefined),
    );
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.all([this.naming.session.close(), this.config.session.close()]);
  }

  /** Each group and version has a name of its own, so `*` needs the list of all names. */
  private watchNamesOf(service: ServiceIdentity): Observable<string[]> {
    const [groups, versions] = [service.group, service.version].map((list = '') =>
      list.split(',').map((item) => item.trim()),
    );
    const known = groups.flatMap((group) =>
      versions.flatMap((version) =>
        spellingsOf({
          name: service.name,
          group: group.replace(/^\*$/, ''),
          version: version.replace(/^\*$/, ''),
        }),
      ),
    );
    if (![...groups, ...versions].includes('*')) return of([...new Set(known)]);
    const prefix = `providers:${service.name}:`;
    return this.watches
      .of('names', () => this.pollNames())
      .pipe(
        map((names) => [...new Set([...known, ...names.filter((name) => name.startsWith(prefix)).sort()])]),
        distinctUntilChanged((before, after) => before.join() === after.join()),
      );
  }

  /**
   * Polls the service names. It keeps every name it has seen, because a restarted Nacos lists a name only once a
   * provider is back.
   */
  private pollNames(): Observable<string[]> {
    let seen: Set<string> | undefined;
    return defer(() => this.naming.listNames()).pipe(
      map((names) => [...(seen = new Set([...(seen ?? []), ...names]))]),
      catchError((error) => {
        if (seen) return EMPTY;
        throw error;
      }),
      repeat({ delay: () => pause(LIST_NAMES_EVERY_MS) }),
    );
  }
}

/**
 * Returns every name that Nacos may list a service under. Version 1.0.0 matches no version, and some Dubbo releases
 * omit empty parts.
 */
function spellingsOf(service: ServiceIdentity): string[] {
  const versions = [service.version, '', '1.0.0'].filter((version) =>
    isSameVariant({ ...service, version }, service),
  );
  const names = versions.map((version) => `providers:${ruleKey({ ...service, version })}`);
  return [...names, ...names.map((name) => name.split(':').filter(Boolean).join(':'))];
}
