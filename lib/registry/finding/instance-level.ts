import { defer, distinctUntilChanged, map, type Observable, of, startWith, switchMap } from 'rxjs';
import type { ServiceQuery, TripleProvider } from '../../cluster/provider';
import { groupBy } from '../../support/group-by';
import type { RegistryWithMetadata } from '../registry-set';
import { combineLists } from '../combine-lists';
import { ENDPOINTS, REVISION, type ServiceInfo } from '../metadata-info';
import type { Instance } from '../registry';
import { listedProvider, namesOf } from './listed-provider';
import type { Revisions } from './revisions';

/** An instance with this revision offers nothing. */
const NO_REVISION = '0';

interface Offer {
  readonly instance: Instance;
  readonly service: ServiceInfo;
}

/** Application-level discovery in one registry: from a service to its applications, and from those to their instances. */
export class InstanceLevel {
  private readonly mappings = new Map<string, readonly string[]>();

  constructor(
    private readonly registry: RegistryWithMetadata,
    private readonly revisions: Revisions,
    private readonly onFailure: (cause: unknown) => void,
  ) {}

  watchApplications(query: ServiceQuery): Observable<readonly string[]> {
    if (query.providedBy?.length) return of(query.providedBy);
    return combineLists(
      namesOf(query).map((name) => this.watchMapping(name)),
      this.onFailure,
    ).pipe(
      map((applications) => [...new Set(applications)]),
      distinctUntilChanged((before, after) => before.join() === after.join()),
    );
  }

  /** Follows the providers of a service, in every group and version. */
  watchProviders(query: ServiceQuery): Observable<TripleProvider[]> {
    const names = namesOf(query);
    return this.watchApplications(query).pipe(
      switchMap((applications) => this.watchOffers(applications, (name) => names.includes(name))),
      map((offers) => offers.flatMap(providerOf)),
    );
  }

  watchOffers(
    applications: readonly string[],
    isWanted: (name: string) => boolean,
  ): Observable<readonly Offer[]> {
    const offersAmong = (alike: Instance[]): Observable<Offer[]> =>
      this.revisions.servicesOf(alike).pipe(
        map((services) => services.filter(({ name }) => isWanted(name))),
        map((services) => alike.flatMap((instance) => services.map((service) => ({ instance, service })))),
      );
    const offersOf = (application: string): Observable<readonly Offer[]> =>
      this.registry.naming.watchInstances(application).pipe(
        switchMap((instances) => {
          const byRevision = groupBy(instances, ({ metadata }) => String(metadata[REVISION] || NO_REVISION));
          byRevision.delete(NO_REVISION);
          return combineLists([...byRevision.values()].map(offersAmong));
        }),
      );
    return combineLists(applications.map(offersOf), this.onFailure);
  }

  /**
   * Follows the applications that offer a service. As in Java, it ignores a mapping that becomes empty: nothing removes
   * names from a mapping, so the registry must have lost it.
   */
  private watchMapping(name: string): Observable<readonly string[]> {
    const mappings = this.registry.metadata.watchMapping(name).pipe(
      map((applications) => {
        if (applications.length > 0) this.mappings.set(name, applications);
        return this.mappings.get(name) ?? [];
      }),
    );
    return defer(() => {
      const known = this.mappings.get(name);
      return known ? mappings.pipe(startWith(known)) : mappings;
    });
  }
}

function providerOf({ instance, service }: Offer): TripleProvider[] {
  const { application, host, metadata } = instance;
  const { name, group, version, protocol, path } = service;
  const parameters = {
    ...metadata,
    ...service.params,
    application,
    ...(group && { group }),
    ...(version && { version }),
  };
  return listedProvider('instance', name, {
    scheme: protocol,
    host,
    port: service.port > 0 ? service.port : (endpointPort(metadata[ENDPOINTS], protocol) ?? instance.port),
    path: typeof path === 'string' ? path : undefined,
    parameters: new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null)),
  });
}

/** Dubbo 3.0 gives a port for each protocol of the instance, and none for a service. */
function endpointPort(endpoints: string | undefined, protocol: string): number | undefined {
  try {
    const listed: { protocol: string; port: unknown }[] = JSON.parse(endpoints ?? '[]');
    return Number(listed.find((endpoint) => endpoint.protocol === protocol)?.port) || undefined;
  } catch {
    return undefined;
  }
}
