import { quote } from '../support/quote';

export interface TripleAddress {
  host: string;
  port: number;
}

export interface ParsedUrl extends TripleAddress {
  /** Lower-cased; empty if the URL has none. */
  scheme: string;
  /** Without its leading slash. */
  path?: string;
  parameters: URLSearchParams;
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
export function parseUrl(url: string, defaultPort?: number): ParsedUrl {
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

export function formatAddress({ host, port }: TripleAddress): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
