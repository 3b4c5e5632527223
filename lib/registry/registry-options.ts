/** Access keys that sign the requests to a managed Nacos, such as Alibaba Cloud's MSE. */
export interface TripleNacosCredentials {
  /** The id of the access key. */
  accessKey: string;
  /** The secret of the access key. */
  secretKey: string;
  /** The token that comes with temporary keys. Leave it out for permanent keys. */
  securityToken?: string;
  /** When temporary keys expire, as a `Date`, ISO 8601 text or ms since the epoch. Default: never. */
  expiration?: Date | string | number;
}

/** Registry options that both servers and clients take. */
export interface RegistryOptions {
  /**
   * The registry in which a server lists itself, or a client finds its providers. Give `zookeeper://` or
   * `nacos://`, then `[user:password@]host:port[,host:port]` and any parameters, as in Dubbo. For several
   * registries, give an array, or separate the URLs with `|`. Default: none.
   *
   * ZooKeeper needs the package `node-zookeeper-client`. A server with a registry also needs the option
   * `application`.
   *
   * - The registry's nodes are tried in turn, from a random one.
   * - Temporary errors, such as Nacos's 500 and 503, are retried within the URL's `timeout` (10,000 ms).
   * - A ZooKeeper connection that is silent for two thirds of the URL's `session` (30,000 ms) is replaced.
   * - If two processes register one address in ZooKeeper, the later one owns the instance's node until it
   *   stops.
   * - Nacos's rules and mappings are read again every 3 minutes, in case a notification was lost.
   */
  registry?: string | readonly string[];
  /**
   * The name of this application in Dubbo. A server with a `registry` must have one. A client with one sends
   * it with each call, is listed as a consumer, and follows the rules for that application. Default: none.
   */
  application?: string;
  /**
   * The `zookeeper://` or `nacos://` URL from which operators' rules are read. It needs the option
   * `registry`. Default: every registry, and the first that has a rule wins.
   */
  configCenter?: string;
  /**
   * The `zookeeper://` or `nacos://` URL that stores name mappings, service definitions and remote metadata.
   * It needs the option `registry`. Default: every registry.
   */
  metadataCenter?: string;
  /**
   * Follows the rules that operators publish, as with Dubbo Admin: routing, tags, overrides and migration.
   * Default: true.
   *
   * - Legacy overrides apply before the other rules, and legacy routers apply last.
   * - As in Java, a legacy router with `compatible_config=true` is skipped, but such an override is followed.
   * - On a server, an override for one of a service's names applies to all of them. An override that cannot
   *   be published is logged and changes nothing. A new `username` or `password` is enforced, but not
   *   published.
   */
  governance?: boolean;
  /**
   * Returns the access keys for each `nacos://` URL that has none of its own. It is called on first use,
   * again three minutes before the keys expire, and whenever Nacos refuses them. Default: none.
   */
  nacosCredentials?: () => TripleNacosCredentials | Promise<TripleNacosCredentials>;
}

/** Options that say how a server lists itself in a registry. */
export interface AnnounceOptions extends RegistryOptions {
  /**
   * Which entries the server writes. `interface` writes one URL for each service, as Dubbo 2 does. `instance`
   * writes one entry for the whole application, which only Dubbo 3 consumers read. `all` writes both.
   * Default: `all`.
   */
  registerMode?: 'all' | 'interface' | 'instance';
  /**
   * Where consumers learn which services an instance offers. With `local`, they ask this server. With
   * `remote`, they read it from the metadata center. Default: `local`.
   */
  metadataStorage?: 'local' | 'remote';
  /**
   * The address that the server puts in the registry. Set it if consumers must connect to another address
   * than the server listens on, as with a container. A server on a Unix socket needs both a host and a port.
   *
   * The host and the port are chosen separately. An environment variable that nobody could connect to, such
   * as `0.0.0.0`, is ignored with a warning. An instance has one host for all its protocols, which is that of
   * the first.
   */
  advertise?: {
    /**
     * The host to put in the registry. Default: the first of these that is set.
     *
     * - The environment variable `TRI_DUBBO_IP_TO_REGISTRY`, or `DUBBO_DUBBO_IP_TO_REGISTRY` for dubbo://.
     * - The environment variable `DUBBO_IP_TO_REGISTRY`.
     * - The host that the server listens on. For `0.0.0.0` or `::`, that is the first external IPv4 address.
     */
    host?: string;
    /**
     * The port to put in the registry. Default: the first of these that is set.
     *
     * - The environment variable `TRI_DUBBO_PORT_TO_REGISTRY`, or `DUBBO_DUBBO_PORT_TO_REGISTRY` for
     *   dubbo://.
     * - The environment variable `DUBBO_PORT_TO_REGISTRY`.
     * - The port that the server listens on.
     */
    port?: number;
  };
  /** The server's share of the calls, relative to the other providers in the registry. Default: 100. */
  weight?: number;
  /**
   * How long after its start the server reaches its full `weight`, in ms. Consumers send it fewer calls until
   * then. 0 means no warm-up. Default: 600,000.
   */
  warmup?: number;
  /**
   * The server's `dubbo.tag`, as for a canary release. Consumers send it only calls with this tag. Default:
   * none.
   */
  tag?: string;
  /**
   * How long `offline()` and shutdown wait after the server has left the registry, in ms. The server keeps
   * serving meanwhile, so that consumers have time to notice. 0 means no wait. Default: 1,000.
   */
  withdrawalDelay?: number;
}

/** Options that say how a client reads a registry. */
export interface DiscoveryOptions extends RegistryOptions {
  /**
   * Which registry entries the client reads. An operator's migration rule wins over this option. Default:
   * `APPLICATION_FIRST`.
   *
   * - `FORCE_APPLICATION` reads Dubbo 3's entries, one for each application instance.
   * - `FORCE_INTERFACE` reads Dubbo 2's entries, one URL for each service.
   * - `APPLICATION_FIRST` uses the instances if there are any, and otherwise the URLs.
   */
  migration?: 'APPLICATION_FIRST' | 'FORCE_APPLICATION' | 'FORCE_INTERFACE';
}
