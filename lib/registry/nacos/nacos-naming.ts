import { defer, filter, finalize, map, merge, noop, type Observable, tap } from 'rxjs';
import type { RegistrySettings } from '../registry-settings';
import type { NacosConnection } from './nacos-connection';
import type { NacosSession } from './nacos-session';

export interface NacosInstance {
  readonly ip: string;
  readonly port: number;
  readonly metadata: Readonly<Record<string, string>>;
}

interface InstanceListReply {
  readonly serviceInfo?: {
    readonly name?: string;
    /** When the node made the listing, by its own clock. */
    readonly lastRefTime?: number;
    readonly hosts?: readonly (NacosInstance & { healthy: boolean; enabled: boolean })[];
  };
}

const MAX_NAMES = 100_000;
const EPHEMERAL = { weight: 1, healthy: true, enabled: true, ephemeral: true, clusterName: 'DEFAULT' };

/** Nacos's lists of instances, within one namespace and group. */
export class NacosNaming {
  private readonly scope: object;
  /** For each name, the instance that each connection has registered under it. */
  private readonly registered = new Map<string, WeakMap<NacosConnection, object>>();

  constructor(
    readonly session: NacosSession,
    { namespace = 'public', nacos }: RegistrySettings,
  ) {
    this.scope = { namespace, groupName: nacos!.namingGroup };
  }

  /**
   * Registers all the instances of a name in one request, because a later registration on a connection replaces the
   * earlier one.
   */
  async register(name: string, offered: readonly NacosInstance[]): Promise<void> {
    if (offered.length === 0 && !this.registered.has(name)) return;
    const holders = this.registered.get(name) ?? new WeakMap();
    this.registered.set(name, holders);
    const service = { ...this.scope, serviceName: serviceName(name) };
    const instances = offered.map((instance) => ({ ...EPHEMERAL, ...instance }));
    const [instance] = instances;
    const register = (connection: NacosConnection): Promise<unknown> => {
      holders.set(connection, instance);
      return instances.length > 1
        ? connection.request('BatchInstanceRequest', { ...service, type: 'batchRegisterInstance', instances })
        : connection.request('InstanceRequest', { ...service, type: 'registerInstance', instance });
    };
    // One request withdraws all that a connection has registered under the name.
    const deregister = async (connection: NacosConnection): Promise<void> => {
      const request = { ...service, type: 'deregisterInstance', instance: holders.get(connection) };
      if (request.instance) await connection.request('InstanceRequest', request);
    };
    const withdraw = (current: NacosConnection): Promise<void> => {
      // Don't wait for replaced connections. They are closed soon, and that removes their instances too.
      for (const other of this.session.openConnections) if (other !== current) deregister(other).catch(noop);
      return deregister(current);
    };
    await (instance
      ? this.session.keep(name, register, 'listing')
      : this.session.keep(name, withdraw, 'withdrawal'));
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
    const type = 'SubscribeServiceRequest';
    const request = { ...this.scope, serviceName: serviceName(name), subscribe: true, clusters: '' };
    const listings = this.session.watch(name, (connection) => {
      // Keep this for each connection, because the clocks of two nodes may differ.
      let latest = -Infinity;
      const isNewer = ({ serviceInfo }: InstanceListReply): boolean => {
        const { hosts, lastRefTime = latest } = serviceInfo ?? {};
        if (!Array.isArray(hosts) || lastRefTime < latest) return false;
        latest = lastRefTime;
        return true;
      };
      let hasPush = false;
      const pushes = connection.pushed<InstanceListReply>('NotifySubscriberRequest').pipe(
        filter(({ serviceInfo }) => serviceInfo?.name?.split('@@').at(-1) === request.serviceName),
        filter(isNewer),
        tap(() => (hasPush = true)),
      );
      // Skip the reply if a push came first, as the push is at least as new. A reply without hosts means an empty list.
      const first = defer(() =>
        connection.inTurn(name, () => connection.request<InstanceListReply>(type, request)),
      ).pipe(
        filter(() => !hasPush),
        tap(isNewer),
      );
      return merge(pushes, first).pipe(
        finalize(() => connection.cancel(name, type, { ...request, subscribe: false })),
      );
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
