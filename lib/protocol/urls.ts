import { isIP } from 'node:net';
import {
  type DialAddress,
  FIRST_FREE_PORT,
  formatAddress,
  type ParsedUrl,
  type TripleAddress,
} from './address';
import * as syntax from './url-syntax';

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

export interface RegistryUrl {
  readonly scheme: string;
  /** The servers before the path, and then those of the parameter `backup`. */
  readonly servers: readonly TripleAddress[];
  /** The credentials before the host, or else the parameters `username` and `password`. */
  readonly credentials?: Credentials;
  /** Without a slash at either end. */
  readonly path?: string;
  readonly parameters: URLSearchParams;
  /** The URL without its secrets, for logs and errors. */
  readonly shown: string;
}

export interface ProxyUrl extends DialAddress {
  readonly credentials?: Credentials;
}

const DEFAULT_PORTS = new Map([
  ...['', 'tri', 'grpc', 'dns', 'ipv4', 'ipv6'].map((scheme) => [scheme, 50051] as const),
  ['http', 80],
  ['https', 443],
  ['grpcs', 443],
  ['dubbo', 20880],
]);
const SCHEMES = 'tri://, dubbo://, grpc://, grpcs://, http://, https://, dns:// or unix:';
const BARE_PORT = /^\d+$/;
/** Only a server's port may be -1. */
const MINUS_ONE = /(?<=^[^?]*)(^|:)-1(?=$|[/?])/;
/** The maximum length of a Unix socket's path. Node 20 silently shortens a longer one. */
const MAX_SOCKET_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

/** Reads a client's `url` option: one URL, a list in one text, or an array of either. */
export function parseClientUrls(option: string | number | readonly (string | number)[]): ParsedUrl[] {
  const urls = [option].flat().flatMap((item) => {
    const list = syntax.splitUrls(String(item));
    return list.map((url) =>
      syntax.naming(url, () => {
        if (BARE_PORT.test(url) && !list.every((other) => BARE_PORT.test(other)))
          throw new Error('in a list, each port needs its host');
        const parsed = readUrl(url);
        return { ...parsed, host: parsed.host || 'localhost' };
      }),
    );
  });
  if (urls.length === 0) throw new Error('The option url is empty');
  return urls;
}

/** Reads a server's `url` option. The host is empty, for every interface, if only a port is given. */
export function parseServerUrl(option: string | number): ParsedUrl {
  const urls = syntax.splitUrls(String(option));
  return syntax.naming(String(option), () => {
    if (urls.length !== 1) throw new Error('a server listens on one address');
    if (syntax.UNIX_SCHEME.test(urls[0]) || !MINUS_ONE.test(urls[0])) return readUrl(urls[0]);
    return { ...readUrl(urls[0].replace(MINUS_ONE, ':0')), port: FIRST_FREE_PORT };
  });
}

/** Reads a provider's URL from a registry. As in Java, percent signs in it are not decoded. */
export function parseProviderUrl(url: string): ParsedUrl {
  return syntax.naming(url, () => {
    const parsed = readUrl(url, (text) => text);
    if (!parsed.host || parsed.socketPath) throw new Error('it names no host');
    return parsed;
  });
}

/** Reads the `registry` option. `defaultPorts` has an entry for each scheme that is known. */
export function parseRegistryUrls(
  option: string | readonly string[],
  defaultPorts: Readonly<Record<string, number>>,
): RegistryUrl[] {
  const urls = [option].flat().flatMap((item) => syntax.splitUrls(String(item), true));
  if (urls.length === 0) throw new Error('The option registry is empty');
  return urls.map((url) => syntax.naming(url, () => readRegistryUrl(url, defaultPorts)));
}

export function parseProxyUrl(option: string): ProxyUrl {
  const read = (): ProxyUrl => {
    const { scheme, userInfo, hosts, path, query } = syntax.cutUrl(option.trim());
    if (!['', 'http', 'https'].includes(scheme) || path || query)
      throw new Error('expected http://host:port or https://host:port');
    return {
      ...readServer(hosts, DEFAULT_PORTS.get(scheme || 'http')!),
      secure: scheme === 'https',
      credentials: userInfo ? syntax.readUserInfo(userInfo) : undefined,
    };
  };
  return syntax.naming(option, read, 'proxy');
}

/** Checks the `authority` option, and gives the host in it. */
export function hostOfAuthority(authority: string): string {
  return syntax.naming(authority, () => readServer(authority, 0).host, 'authority');
}

function readUrl(url: string, decode?: (text: string) => string): ParsedUrl {
  if (syntax.UNIX_SCHEME.test(url)) return readUnixUrl(url);
  const { scheme, userInfo, hosts, path, query } = syntax.cutUrl(BARE_PORT.test(url) ? `:${url}` : url);
  const defaultPort = DEFAULT_PORTS.get(scheme);
  if (!defaultPort) throw new Error(`expected host:port, alone or after ${SCHEMES}`);
  const isDubboUrl = scheme === 'tri' || scheme === 'dubbo';
  const parameters = syntax.readParameters(query, decode);
  if (userInfo !== undefined) {
    if (!isDubboUrl) throw new Error('it holds credentials, which belong in the metadata option');
    for (const [name, value] of Object.entries(syntax.readUserInfo(userInfo, decode)))
      if (!parameters.has(name)) parameters.set(name, value);
  }
  const { host, port: givenPort } = syntax.readHostPort(hosts, isDubboUrl);
  const parsed: ParsedUrl = { scheme, host, port: givenPort ?? defaultPort, parameters };
  if (scheme === 'dns') return withDnsName(parsed, givenPort, path);
  if (scheme === 'https' || scheme === 'grpcs') parsed.secure = true;
  // As in a browser, a port that the scheme implies is left out.
  if (givenPort === undefined && defaultPort <= 443) parsed.authority = hostAsInUrl(parsed);
  const trimmed = trimSlashes(path);
  if (!trimmed) return parsed;
  return scheme.startsWith('http')
    ? { ...parsed, pathPrefix: readPrefix(trimmed) }
    : { ...parsed, path: trimmed };
}

/**
 * Reads gRPC's form `dns://server/name`, where the path is the name and the host is the DNS server to ask.
 */
function withDnsName(url: ParsedUrl, givenPort: number | undefined, path: string): ParsedUrl {
  const name = trimSlashes(path);
  if (name && isIP(url.host)) {
    const nameServer = formatAddress({ host: url.host, port: givenPort ?? 53 });
    const target = readServer(name, DEFAULT_PORTS.get('dns')!);
    return withDnsName({ ...url, ...target, nameServer }, target.port, '');
  }
  if (name.includes(':')) throw new Error('the DNS server before the name must be an IP address');
  if (!url.host) throw new Error('it names no host');
  return { ...url, servername: url.host, authority: formatAddress(url), ...(name && { path: name }) };
}

function readUnixUrl(url: string): ParsedUrl {
  const [prefix, isAbstract] = syntax.UNIX_SCHEME.exec(url)!;
  const rest = url.slice(prefix.length);
  if (!isAbstract && /^\/\/(?!\/)/.test(rest)) throw new Error('expected unix:///absolute/path or unix:path');
  if (rest === '') throw new Error('it names no socket');
  const socketPath = isAbstract ? `\0${rest}` : rest.replace(/^\/\/\//, '/');
  if (Buffer.byteLength(socketPath) > MAX_SOCKET_PATH_BYTES)
    throw new Error(`the path of a Unix socket may have at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  return { scheme: 'unix', host: 'localhost', port: 0, socketPath, parameters: new URLSearchParams() };
}

function readRegistryUrl(url: string, defaultPorts: Readonly<Record<string, number>>): RegistryUrl {
  const { scheme, userInfo, hosts, path, query } = syntax.cutUrl(url);
  if (!Object.hasOwn(defaultPorts, scheme)) {
    const forms = Object.keys(defaultPorts).map((known) => `${known}://host:port`);
    throw new Error(`a registry must be of the form ${forms.join(' or ')}`);
  }
  const parameters = syntax.readParameters(query);
  // Java appends `backup` to the hosts, so its users write ZooKeeper's chroot after the last backup server.
  const [backups, ...pathAfterBackups] = parameters.getAll('backup').join(',').split('/');
  const servers = [hosts, backups].flatMap(syntax.splitHosts);
  if (servers.length === 0) throw new Error('it names no host');
  const credentials = userInfo
    ? syntax.readUserInfo(userInfo)
    : { username: parameters.get('username') ?? '', password: parameters.get('password') ?? '' };
  return {
    scheme,
    servers: servers.map((server) => readServer(server, defaultPorts[scheme])),
    credentials: credentials.username ? credentials : undefined,
    path: trimSlashes(path) || trimSlashes(pathAfterBackups.join('/')) || undefined,
    parameters,
    shown: `${scheme}://${hosts}`,
  };
}

function readServer(text: string, defaultPort: number): TripleAddress {
  const { host, port = defaultPort } = syntax.readHostPort(text);
  if (!host) throw new Error('it names no host');
  return { host, port };
}

function readPrefix(path: string): string {
  if (path.includes('#')) throw new Error('a fragment is never sent; write a "#" in the path as %23');
  return `/${path.replace(/%(?![\da-f]{2})|[^\w%/.~!$&'()*+,;=:@-]+/gi, encodeURIComponent)}`;
}

function hostAsInUrl({ host }: TripleAddress): string {
  return host.includes(':') ? `[${host}]` : host || 'localhost';
}

function trimSlashes(path: string): string {
  return path.split('/').filter(Boolean).join('/');
}
