/** A network address: a host and a port, or a Unix socket. */
export interface TripleAddress {
  /** The host name or IP address. An IPv6 address has no brackets. */
  host: string;
  /** The TCP port. */
  port: number;
  /** The path of a Unix socket. If it is set, `host` is `localhost` and `port` is 0. */
  socketPath?: string;
}

/** As in Dubbo, port -1 means the first free port. */
export const FIRST_FREE_PORT = -1;

/** An address, with the settings that a client needs to connect to it. */
export interface DialAddress extends TripleAddress {
  /** Whether the provider uses TLS. Default: true if the client has the option `tls`. */
  secure?: boolean;
  /** The name that the provider's TLS certificate must have. Set it if `host` is an IP address. */
  servername?: string;
  /** The value that calls send as `:authority` or `Host`. Default: `servername` or `host`, with the port. */
  authority?: string;
  /** A prefix for the path of every call, such as `/orders`. Default: none. */
  pathPrefix?: string;
}

export interface ParsedUrl extends DialAddress {
  /** Lower-cased; empty if the URL has none. */
  scheme: string;
  /** The service that a Dubbo URL names, without the leading slash. */
  path?: string;
  parameters: URLSearchParams;
  /** The `ip:port` of the DNS server that a `dns://server/name` URL asks. */
  nameServer?: string;
}

export function formatAddress({ host, port, socketPath }: TripleAddress): string {
  if (socketPath?.startsWith('\0')) return `unix-abstract:${socketPath.slice(1)}`;
  if (socketPath) return `unix:${socketPath}`;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Returns a key that is equal for two addresses only if they can share connections. */
export function addressKey(address: DialAddress): string {
  const { secure, servername, authority, pathPrefix } = address;
  return JSON.stringify([formatAddress(address), secure, servername, authority, pathPrefix]);
}
