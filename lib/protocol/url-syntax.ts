import { isIPv6 } from 'node:net';
import { domainToASCII } from 'node:url';
import { quote } from '../support/quote';

/**
 * The parts of a URL, not yet decoded. We split URLs ourselves, because Node's `URL` cannot read Dubbo's and
 * gRPC's forms.
 */
export interface UrlParts {
  /** Lower-cased; empty if there is none. */
  readonly scheme: string;
  readonly userInfo?: string;
  readonly hosts: string;
  /** Without its leading slash. */
  readonly path: string;
  readonly query: string;
}

export const UNIX_SCHEME = /^unix(-abstract)?:(?!\d+$)/i;
/**
 * The schemes that gRPC writes without slashes. `dns:53` does not match, because it is the host `dns` with a
 * port.
 */
const GRPC_SCHEME = /^(dns|ipv4|ipv6):(?!\d+(?:$|[/?,;\s]))(?:\/\/\/|\/(?!\/)|(?!\/))/i;
const SCHEME = /^([a-z][a-z\d+.-]*):\/{2,3}/i;
/**
 * Matches `user:password@`. Passwords are often not escaped, so it runs to the last "@" before a parameter or
 * the next URL.
 */
const USER_INFO = /^[^:/?,;\s[]*(?::(?:(?!\?[\w.-]+=|:\/\/).)*)?@/;
const HOST_NAME = /^[\p{L}\p{M}\p{N}_.-]+$/u;
const LEADING_SEPARATORS = /^[\s,;|，；]+/;
const SEPARATOR = /[\s,;|，；]/;
/**
 * Among parameters, a comma separates two URLs only if an address follows it, because values such as
 * `methods=find,save` have commas too.
 */
const BEFORE_URL = /[\s,;|，；](?:[a-z]+:\/\/|(?:dns|unix|unix-abstract):)/i;
const BEFORE_ADDRESS = /[\s,;，；](?:[\w.-]+|\[[\w:.%]+\]):\d+(?:$|[/?\s,;，；])/;

export function cutUrl(url: string): UrlParts {
  const [prefix = '', scheme = ''] = GRPC_SCHEME.exec(url) ?? SCHEME.exec(url) ?? [];
  const userInfo = USER_INFO.exec(url.slice(prefix.length))?.[0];
  const [location, query = ''] = cutAt(url.slice(prefix.length + (userInfo?.length ?? 0)), '?');
  const [hosts, path = ''] = cutAt(location, '/');
  return { scheme: scheme.toLowerCase(), userInfo: userInfo?.slice(0, -1), hosts, path, query };
}

/**
 * Splits a list of URLs at commas, semicolons, bars or white space. With `hasHostLists`, the hosts of one URL
 * stay together.
 */
export function splitUrls(list: string, hasHostLists = false): string[] {
  const urls: string[] = [];
  for (let rest = list; (rest = rest.replace(LEADING_SEPARATORS, ''));) {
    const end = endOfUrl(rest, hasHostLists);
    urls.push(withoutTrailingSeparators(rest.slice(0, end)));
    rest = rest.slice(end);
  }
  return urls;
}

export function splitHosts(list: string): string[] {
  return list.split(SEPARATOR).filter(Boolean);
}

function endOfUrl(text: string, hasHostLists: boolean): number {
  const find = (pattern: RegExp, from: number): number => {
    const index = text.slice(from).search(pattern);
    return index < 0 ? text.length : from + index;
  };
  if (UNIX_SCHEME.test(text)) return find(/[,;\r\n]/, 0);
  const scheme = SCHEME.exec(text)?.[0].length ?? 0;
  const hosts = scheme + (USER_INFO.exec(text.slice(scheme))?.[0].length ?? 0);
  if (hasHostLists) return find(BEFORE_URL, hosts);
  const [separator, query] = [find(SEPARATOR, hosts), find(/\?/, hosts)];
  return separator <= query ? separator : Math.min(find(BEFORE_URL, query), find(BEFORE_ADDRESS, query));
}

function withoutTrailingSeparators(url: string): string {
  if (/[?&]password=[^&]*$/.test(url)) return url.trimEnd();
  let end = url.length;
  while (SEPARATOR.test(url[end - 1])) end--;
  return url.slice(0, end);
}

/**
 * Reads `host`, `host:port` or `:port`. Set `endsInPort` for Dubbo's form of IPv6, which has no brackets and
 * always has a port.
 * @throws Error that does not quote the text, because a mistyped URL can put a password here.
 */
export function readHostPort(text: string, endsInPort = false): { host: string; port?: number } {
  const [, bracketed, afterBracket] = /^\[(.*)\](?::(.*))?$/.exec(text) ?? [];
  if (bracketed !== undefined) {
    const host = bracketed.replace(/%25(?=.)/, '%');
    if (!isIPv6(host)) throw new Error('brackets must hold an IPv6 address');
    return { host, port: afterBracket === undefined ? undefined : readPort(afterBracket) };
  }
  const colon = text.lastIndexOf(':');
  if (colon < 0) {
    if (/^\d+$/.test(text)) throw new Error('a number is no host; a port follows a colon');
    return { host: readHostName(text) };
  }
  const [host, port] = [text.slice(0, colon), text.slice(colon + 1)];
  if (isIPv6(text) && !isIPv6(host)) return { host: text };
  if (isIPv6(text) && !endsInPort) throw new Error('an IPv6 address needs brackets, as in [::1]:50051');
  return { host: host === '' || isIPv6(host) ? host : readHostName(host), port: readPort(port) };
}

function readHostName(name: string): string {
  if (name === '') throw new Error('it names no host');
  const ascii = HOST_NAME.test(name) && (/^[\w.-]+$/.test(name) ? name : domainToASCII(name));
  if (!ascii) throw new Error('expected host:port, but the host has a character that no host name can');
  return ascii;
}

function readPort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new Error('the port must be a number from 0 to 65535');
}

/** In Dubbo's URLs a "+" is itself, not a space. */
export function readParameters(query: string, decode = decodeIfEscaped): URLSearchParams {
  const pairs = query.split('&').flatMap((pair): [string, string][] => {
    const [name, value = ''] = cutAt(pair, '=');
    return name.trim() ? [[decode(name.trim()), decode(value)]] : [];
  });
  return new URLSearchParams(pairs);
}

export function readUserInfo(
  userInfo: string,
  decode = decodeIfEscaped,
): { username: string; password: string } {
  const [username, password = ''] = cutAt(userInfo, ':');
  return { username: decode(username), password: decode(password) };
}

/**
 * Decodes percent escapes, unless no encoder would have written the text. `100%`, `50%ab` and `a%41` are kept
 * as they were typed.
 */
function decodeIfEscaped(text: string): string {
  if (/%(?:[01][\da-f]|3\d|[46][1-9a-f]|[57][\da])/i.test(text)) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * Returns a URL for logs, without credentials and parameters, even if a typing mistake has put them in the
 * wrong place.
 */
export function withoutSecrets(url: string): string {
  const scheme = SCHEME.exec(url)?.[0] ?? '';
  const rest = url.slice(scheme.length);
  const [at, query] = [rest.lastIndexOf('@'), rest.search(/[?&=#]|%3[adf]/i)];
  if (query < 0) return scheme + (at < 0 ? rest : `…${rest.slice(at)}`);
  return at > query ? `${scheme}…` : `${withoutSecrets(scheme + rest.slice(0, query))}…`;
}

/** Runs `read`, and adds the URL, without its secrets, to any error that it throws. */
export function naming<Result>(url: string, read: () => Result, what = 'url'): Result {
  try {
    return read();
  } catch (error) {
    throw new Error(`Cannot read the ${what} ${quote(withoutSecrets(url))}: ${(error as Error).message}`);
  }
}

function cutAt(text: string, separator: string): [string, string?] {
  const index = text.indexOf(separator);
  return index < 0 ? [text] : [text.slice(0, index), text.slice(index + 1)];
}
