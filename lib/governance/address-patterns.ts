import { BlockList, isIP, SocketAddress } from 'node:net';
import { formatAddress, type TripleAddress } from '../protocol/address';
import { quote } from '../support/quote';
import { ANY_HOST, splitAddress } from './dubbo-url';

export type AddressMatcher = (address: TripleAddress) => boolean;

/**
 * Dubbo's IP expressions: a host, `10.0.*.1-20` or `*`, each with an optional port; `0.0.0.0:port`; or a subnet.
 * Names are compared as text, and never looked up.
 */
export function addressMatcher(patterns: readonly string[]): AddressMatcher {
  const exact = new Set<string>();
  let subnets: BlockList | undefined;
  const ranges: AddressMatcher[] = [];
  for (const pattern of patterns.map((each) => each.trim())) {
    const { host, port } = splitAddress(pattern);
    if (pattern.includes('/')) addSubnet((subnets ??= new BlockList()), pattern);
    else if (isRange(host)) {
      const matches = rangeMatcher(host);
      ranges.push((address) => (!port || port === address.port) && matches(address.host));
    } else exact.add(formatAddress({ host: canonical(host), port }));
  }
  return ({ host: spelled, port }) => {
    const host = canonical(spelled);
    return (
      exact.has(formatAddress({ host, port })) ||
      exact.has(formatAddress({ host, port: 0 })) ||
      (port > 0 && exact.has(`${ANY_HOST}:${port}`)) ||
      (subnets !== undefined && isIP(host) !== 0 && subnets.check(host, familyOf(host))) ||
      ranges.some((matches) => matches({ host, port }))
    );
  };
}

/** Tells an IP range from a host name. A name may have a hyphen too, but then it also has a letter and no colon. */
function isRange(host: string): boolean {
  return host.includes('*') || (host.includes('-') && (host.includes(':') || !/[a-z]/i.test(host)));
}

function familyOf(host: string): 'ipv4' | 'ipv6' {
  return host.includes(':') ? 'ipv6' : 'ipv4';
}

function canonical(host: string): string {
  if (!host.includes(':') || isIP(host) !== 6) return host.toLowerCase();
  return new SocketAddress({ address: host, family: 'ipv6' }).address.replace(/^::ffff:(?=.*\.)/, '');
}

function addSubnet(subnets: BlockList, pattern: string): void {
  const [, network = '', bits] = /^([^/]+)\/(\d{1,3})$/.exec(pattern) ?? [];
  if (!isIP(network) || Number(bits) > (isIP(network) === 4 ? 32 : 128))
    throw new Error(`${quote(pattern)} is not a subnet`);
  subnets.addSubnet(network, Number(bits), familyOf(network));
}

function rangeMatcher(pattern: string): (host: string) => boolean {
  if (pattern === '*' || pattern === '*.*.*.*') return () => true;
  const [version, separator, count, radix] = pattern.includes(':') ? [6, ':', 8, 16] : [4, '.', 4, 10];
  const bounds = pattern.split(separator).map((part) => {
    const [low, high = low] =
      part === '*' ? [0, Infinity] : part.split('-').map((end) => parseInt(end, radix));
    return { low, high };
  });
  if (bounds.length !== count || bounds.some(({ low, high }) => !(low <= high)))
    throw new Error(`${quote(pattern)} must have ${count} parts, each a number, a range or *`);
  return (host) =>
    isIP(host) === version &&
    partsOf(host, separator, count).every((part, index) => {
      const value = parseInt(part, radix);
      return value >= bounds[index].low && value <= bounds[index].high;
    });
}

/** Writes out the zeros that `::` stands for. */
function partsOf(host: string, separator: string, count: number): string[] {
  const [head, tail = []] = host.split('::').map((half) => (half ? half.split(separator) : []));
  return [...head, ...Array<string>(count - head.length - tail.length).fill('0'), ...tail];
}
