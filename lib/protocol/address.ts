import { quote } from '../support/quote';

export interface TripleAddress {
  host: string;
  port: number;
  /** A Unix socket, used in place of `host` and `port`, which are then `localhost` and 0. */
  socketPath?: string;
}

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

const DEFAULT_PORTS = new Map([
  ['', 50051],
  ['tri', 50051],
  ['dns', 50051],
  ['http', 80],
  ['https', 443],
  ['dubbo', 20880],
]);
const URL_PARTS =
  /^(?:([a-z]+):\/{2,3})?(?:\[([0-9a-f:.%\w]+)\]|([^\s:/?@[\]]+))(?::(\d{1,5}))?(?:\/([^?]*))?(?:\?(.*))?$/i;

/** Reads `host:port`, with or without a scheme. */
export function parseUrl(url: string | number, defaultPort?: number): ParsedUrl {
  const [, schemeText = '', ipv6, name, portText, path, query] = URL_PARTS.exec(String(url).trim()) ?? [];
  const scheme = schemeText.toLowerCase();
  const host = ipv6 ?? name;
  const port = portText === undefined ? (defaultPort ?? DEFAULT_PORTS.get(scheme)) : Number(portText);
  if (!host || !DEFAULT_PORTS.has(scheme) || port === undefined || port > 65535) {
    const shown = quote(String(url).replace(/[^/@]*@/, '…@'));
    throw new Error(
      `Cannot read the url ${shown}: expected host:port, alone or after tri://, http://, https:// or dubbo://`,
    );
  }
  return { scheme, host, port, path: path || undefined, parameters: new URLSearchParams(query) };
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
