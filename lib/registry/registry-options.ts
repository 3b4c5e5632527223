/** Access keys that sign the requests to a managed Nacos. */
export interface TripleNacosCredentials {
  accessKey: string;
  secretKey: string;
  /** The token that comes with temporary keys. */
  securityToken?: string;
  /** When temporary keys expire: a date, its ISO text, or ms since the epoch. */
  expiration?: Date | string | number;
}

export interface RegistryOptions {
  /** `zookeeper://` or `nacos://`, then `[user:password@]host:port[,host:port]` and parameters; or a list of such URLs. */
  registry?: string | readonly string[];
  /** The application's name. A server with a `registry` needs one; a client with one is listed as a consumer. */
  application?: string;
  /** Where operators' rules are kept, as a URL like a registry's. Default: each registry. */
  configCenter?: string;
  /** Where name mappings, service definitions and remote metadata are kept. Default: each registry. */
  metadataCenter?: string;
  /** Obey operators' rules. Default: true. */
  governance?: boolean;
  /**
   * Gives the access keys for each `nacos://` URL that has none of its own. It is called on first use, again three
   * minutes before the keys expire, and when Nacos refuses them.
   */
  nacosCredentials?: () => TripleNacosCredentials | Promise<TripleNacosCredentials>;
}

export interface AnnounceOptions extends RegistryOptions {
  /** Default: `all`. */
  registerMode?: 'all' | 'interface' | 'instance';
  /** With `remote`, consumers read the list of services from the registry rather than from the server. Default: `local`. */
  metadataStorage?: 'local' | 'remote';
  /** The address that consumers should dial, as in a container. Default: `DUBBO_IP_TO_REGISTRY` and `DUBBO_PORT_TO_REGISTRY`, or else the bound one; for a wildcard, the first external IPv4 address. */
  advertise?: { host?: string; port?: number };
  /** The server's share of the calls. Default: 100. */
  weight?: number;
  /** How long that share takes to build up, in ms. Default: 600,000. */
  warmup?: number;
  /** Only calls with this tag reach the server. */
  tag?: string;
  /** How long shutdown waits for consumers to see the withdrawal, in ms. Default: 1,000. */
  withdrawalDelay?: number;
}

export interface DiscoveryOptions extends RegistryOptions {
  /** Which level of the registry to follow. A migration rule outranks it. Default: `APPLICATION_FIRST`, which uses instances if there are any. */
  migration?: 'APPLICATION_FIRST' | 'FORCE_APPLICATION' | 'FORCE_INTERFACE';
}
