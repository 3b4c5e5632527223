import {
  catchError,
  combineLatest,
  defer,
  filter,
  map,
  merge,
  type Observable,
  of,
  retry,
  share,
  switchMap,
  takeUntil,
  tap,
} from 'rxjs';
import type { CallingOptions } from '../client/client-options';
import { groupBy } from '../support/group-by';
import { pause } from '../support/pause';
import type { TripleProvider, TripleResolver } from '../cluster/provider';
import { providerAt } from '../cluster/url-resolver';
import type { ParsedUrl } from '../protocol/address';
import { checkChoice } from '../protocol/limits';
import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';
import { isSameVariant, type ServiceIdentity, serviceKey } from '../protocol/service-key';
import { messageOf } from '../protocol/triple-error';
import { askInstance } from './ask-instance';
import { type MetadataInfo, REVISION, STORAGE_TYPE } from './metadata-info';
import { registryOpener } from './open-registry';
import type { Instance, Registry } from './registry';
import type { DiscoveryOptions } from './registry-options';

const FIRST_ANSWER_MS = 15_000;
const METADATA_RETRY_MS = 3000;
const MAX_CACHED_REVISIONS = 1000;
/** An instance with this revision offers nothing. */
const NO_REVISION = '0';
const PROTOCOLS = ['tri', 'dubbo'];

/** Finds providers in a registry, at either of Dubbo's levels. */
export class Discovery implements TripleResolver {
  private readonly open: () => Registry;
  private registry?: Registry;
  /** The services that have had a provider. */
  private readonly found = new Set<string>();
  private readonly revisions = new Map<string, MetadataInfo>();

  constructor(
    private readonly options: DiscoveryOptions & Pick<CallingOptions, 'tls'>,
    private readonly logger: TransportLogger,
  ) {
    this.open = registryOpener(options.registry!, logger);
    checkChoice('migration', options.migration, [
      'APPLICATION_FIRST',
      'FORCE_APPLICATION',
      'FORCE_INTERFACE',
    ]);
  }

  watch(service: ServiceIdentity): Observable<readonly TripleProvider[]> {
    const { migration } = this.options;
    const registry = (this.registry ??= this.open());
    const byInterface = migration === 'FORCE_APPLICATION' ? of([]) : this.byInterface(registry, service);
    const byApplication = migration === 'FORCE_INTERFACE' ? of([]) : this.byApplication(registry, service);
    const key = serviceKey(service);
    const lists = combineLatest([byApplication, byInterface]).pipe(
      map(([instances, urls]) => (instances.length > 0 ? instances : urls)),
      share(),
    );
    const silence = pause(FIRST_ANSWER_MS).pipe(
      map(() => []),
      takeUntil(lists),
    );
    return merge(lists, silence).pipe(
      // A registry that has just restarted may be empty until its providers are back.
      filter((providers) => providers.length > 0 || !this.found.has(key)),
      tap((providers) => providers.length > 0 && this.found.add(key)),
    );
  }

  async close(): Promise<void> {
    await this.registry?.close();
  }

  private byInterface(registry: Registry, service: ServiceIdentity): Observable<TripleProvider[]> {
    const isWanted = ({ scheme, parameters }: ParsedUrl): boolean => {
      const parameter = (name: string): string | undefined => parameters.get(name) ?? undefined;
      const isOff = parameter('enabled') === 'false' || parameter('disabled') === 'true';
      const variant = { group: parameter('group'), version: parameter('version') };
      return PROTOCOLS.includes(scheme) && isSameVariant(variant, service) && !isOff;
    };
    return registry.watchProviders(service).pipe(map((urls) => urls.filter(isWanted).map(providerAt)));
  }

  private byApplication(registry: Registry, service: ServiceIdentity): Observable<TripleProvider[]> {
    return registry.watchMapping(service.name).pipe(
      switchMap((applications) =>
        joined(applications.map((application) => registry.watchInstances(application))),
      ),
      switchMap((instances) => {
        const byRevision = groupBy(instances, ({ metadata }) => metadata[REVISION] || NO_REVISION);
        byRevision.delete(NO_REVISION);
        return joined(
          [...byRevision].map(([revision, alike]) => this.providersAmong(registry, revision, alike, service)),
        );
      }),
    );
  }

  /** Instances of one revision offer the same services, so one of them is asked for all. */
  private providersAmong(
    registry: Registry,
    revision: string,
    instances: Instance[],
    service: ServiceIdentity,
  ): Observable<TripleProvider[]> {
    let attempts = 0;
    const providers = defer(() =>
      this.metadataOf(registry, revision, instances[attempts++ % instances.length]),
    ).pipe(
      map(({ services }) =>
        Object.values(services).filter(
          (info) => info.name === service.name && PROTOCOLS.includes(info.protocol),
        ),
      ),
      map((infos) =>
        infos.filter(({ group, version }) =>
          isSameVariant({ group: group ?? undefined, version: version ?? undefined }, service),
        ),
      ),
      map((infos) =>
        instances.flatMap(({ host, port, metadata }) =>
          infos.map((info) =>
            providerAt({
              scheme: info.protocol,
              host,
              port: info.port > 0 ? info.port : port,
              parameters: new URLSearchParams({ ...metadata, ...info.params }),
            }),
          ),
        ),
      ),
    );
    return providers.pipe(
      retry(Math.min(2, instances.length - 1)),
      catchError((error) => {
        this.logger.warn(
          `Cannot read the services of ${quote(instances[0].application)}: ${messageOf(error)}`,
        );
        // The other revisions are of use meanwhile.
        return merge(
          of([]),
          pause(METADATA_RETRY_MS).pipe(
            switchMap(() => providers),
            retry(),
          ),
        );
      }),
    );
  }

  private async metadataOf(registry: Registry, revision: string, instance: Instance): Promise<MetadataInfo> {
    let info = this.revisions.get(revision);
    if (info) return info;
    const isRemote = instance.metadata[STORAGE_TYPE] === 'remote';
    info = isRemote
      ? JSON.parse((await registry.getMetadata(instance.application, revision)) ?? 'null')
      : await askInstance(instance, this.options.tls, this.logger);
    if (!info?.services || Object.keys(info.services).length === 0)
      throw new Error(`its revision ${quote(revision)} is unknown`);
    if (this.revisions.size >= MAX_CACHED_REVISIONS) this.revisions.clear();
    this.revisions.set(revision, info);
    return info;
  }
}

function joined<Item>(lists: Observable<Item[]>[]): Observable<Item[]> {
  return lists.length === 0 ? of([]) : combineLatest(lists).pipe(map((each) => each.flat()));
}
