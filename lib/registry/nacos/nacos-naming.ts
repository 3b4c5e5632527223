import { defer, filter, map, merge, type Observable, takeUntil } from 'rxjs';
import type { TransportLogger } from '../../support/logger';
import type { RegistrySettings } from '../registry-settings';
import type { NacosConnection } from './nacos-connection';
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

const MAX_NAMES = 100_000;
const EPHEMERAL = { weight: 1, healthy: true, enabled: true, ephemeral: true, clusterName: 'DEFAULT' };

/** Nacos's lists of instances, within one namespace and group. */
export class NacosNaming {
  readonly session: NacosSession;
  private readonly scope: object;
  private readonly registered = new Map<string, { connection?: NacosConnection; instance?: object }>();

  constructor(settings: RegistrySettings, logger: TransportLogger) {
    this.session = new NacosSession('naming', settings, logger);
    this.scope = { namespace: settings.namespace ?? 'public', groupName: settings.group ?? 'DEFAULT_GROUP' };
  }

  /** A later registration on a connection replaces the earlier one, so all of a name's instances go together. */
  async register(name: string, offered: readonly NacosInstance[]): Promise<void> {
    if (offered.length === 0 && !this.registered.has(name)) return;
    const earlier = this.registered.get(name) ?? {};
    this.registered.set(name, earlier);
    const service = { ...this.scope, serviceName: serviceName(name) };
    const instances = offered.map((instance) => ({ ...EPHEMERAL, ...instance }));
    await this.session.keep(name, async (connection) => {
      const [instance] = instances;
      const request = (kind: string, fields: object): Promise<unknown> =>
        connection.request(kind, { ...service, ...fields });
      if (instance) Object.assign(earlier, { connection, instance });
      if (instances.length > 1)
        await request('BatchInstanceRequest', { type: 'batchRegisterInstance', instances });
      else if (instance) await request('InstanceRequest', { type: 'registerInstance', instance });
      // They share an address, so one request withdraws them all. Those of an earlier connection went with it.
      else if (earlier.connection === connection)
        await request('InstanceRequest', { type: 'deregisterInstance', instance: earlier.instance });
    });
  }

  async listNames(): Promise<string[]> {
    const request = { ...this.scope, serviceName: '', pageNo: 1, pageSize: MAX_NAMES };
    const { serviceNames } = await this.session.run((connection) =>
      connection.request<{ serviceNames?: string[] }>('ServiceListRequest', request),
    );
    return (serviceNames ?? []).map((name) => name.split('@@').at(-1)!.replaceAll('___', '$'));
  }

  /** Leaves out the instances that are unhealthy, or switched off in the console. */
  watch(name: string): Observable<NacosInstance[]> {
    const request = { ...this.scope, serviceName: serviceName(name), subscribe: true, clusters: '' };
    const listings = this.session.watch(name, (connection) => {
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
