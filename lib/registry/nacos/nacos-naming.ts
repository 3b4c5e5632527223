import { defer, filter, map, merge, type Observable, takeUntil } from 'rxjs';
import type { TransportLogger } from '../../support/logger';
import type { RegistrySettings } from '../registry';
import { NacosSession } from './nacos-session';

export interface NacosInstance {
  readonly ip: string;
  readonly port: number;
  readonly metadata: Readonly<Record<string, string>>;
}

interface Listing {
  readonly serviceInfo?: {
    readonly name: string;
    readonly hosts?: readonly (NacosInstance & { healthy: boolean; enabled: boolean })[];
  };
}

const EPHEMERAL = { weight: 1, healthy: true, enabled: true, ephemeral: true, clusterName: 'DEFAULT' };

/** Nacos's lists of instances, within one namespace and group. */
export class NacosNaming {
  readonly session: NacosSession;
  private readonly scope: object;

  constructor(settings: RegistrySettings, logger: TransportLogger) {
    this.session = new NacosSession('naming', settings, logger);
    this.scope = { namespace: settings.namespace ?? 'public', groupName: settings.group ?? 'DEFAULT_GROUP' };
  }

  /** A later registration on a connection replaces the earlier one, so all of a name's instances go together. */
  register(name: string, offered: readonly NacosInstance[]): Promise<void> {
    const service = { ...this.scope, serviceName: serviceName(name) };
    const instances = offered.map((instance) => ({ ...EPHEMERAL, ...instance }));
    return this.session.keep((connection) =>
      instances.length === 1
        ? connection.request('InstanceRequest', {
            ...service,
            type: 'registerInstance',
            instance: instances[0],
          })
        : connection.request('BatchInstanceRequest', {
            ...service,
            type: 'batchRegisterInstance',
            instances,
          }),
    );
  }

  /** Leaves out the instances that are unhealthy, or switched off in the console. */
  watch(name: string): Observable<NacosInstance[]> {
    const request = { ...this.scope, serviceName: serviceName(name), subscribe: true, clusters: '' };
    const listings = this.session.watch((connection) => {
      const changes = connection
        .pushed<Listing>('NotifySubscriberRequest')
        .pipe(filter(({ serviceInfo }) => serviceInfo?.name.split('@@').at(-1) === request.serviceName));
      const first = defer(() => connection.request<Listing>('SubscribeServiceRequest', request));
      return merge(changes, first.pipe(takeUntil(changes)));
    });
    return listings.pipe(
      map((listing) =>
        (listing.serviceInfo?.hosts ?? []).filter(({ healthy, enabled }) => healthy && enabled),
      ),
    );
  }
}

/** Dubbo's spelling of an inner class's name. */
export function serviceName(name: string): string {
  return name.replaceAll('$', '___');
}
