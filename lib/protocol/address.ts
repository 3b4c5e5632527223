export interface TripleAddress {
  host: string;
  port: number;
  /** A Unix socket, used in place of `host` and `port`, which are then `localhost` and 0. */
  socketPath?: string;
}

/** Dubbo's port -1: the first one that is free. */
export const FIRST_FREE_PORT = -1;

/** All that decides how an HTTP or dubbo:// connection is made and addressed. */
export interface DialAddress extends TripleAddress {
  /** Whether the provider speaks TLS. Default: true if the client has `tls` options. */
  secure?: boolean;
  /** The name its certificate must have, where `host` is only an address. */
  servername?: string;
  /** What calls send as `:authority` or `Host`. Default: `servername` or `host`, with the port. */
  authority?: string;
  /** Goes before the path of every call, as `/orders` does. */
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

/** The same for two addresses only if they can share connections. */
export function addressKey(address: DialAddress): string {
  const { secure, servername, authority, pathPrefix } = address;
  return JSON.stringify([formatAddress(address), secure, servername, authority, pathPrefix]);
}
