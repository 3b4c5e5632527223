import dns from 'node:dns/promises';
import { combineLatest, defer, map, type Observable, of, repeat } from 'rxjs';
import { type ParsedUrl, parseUrl } from '../protocol/address';
import { pause } from '../support/pause';
import type { TripleProvider, TripleResolver } from './provider';
import { providerAt } from './provider-url';

/** The providers that the `url` option lists. A `dns://` name stands for all its addresses. */
export function urlResolver(url: string | readonly string[], dnsRefreshInterval: number): TripleResolver {
  const urls = [url]
    .flat()
    .flatMap((text) => String(text).split(/[,;]/))
    .map(parseUrl);
  if (urls.length === 0) throw new Error('The option url is an empty list');
  const watchOne = (parsed: ParsedUrl): Observable<TripleProvider[]> => {
    const provider = providerAt(parsed);
    if (parsed.scheme !== 'dns') return of([provider]);
    return defer(() => dns.lookup(parsed.host, { all: true })).pipe(
      map((found) => found.map(({ address }) => ({ ...provider, host: address, servername: parsed.host }))),
      repeat({ delay: () => pause(dnsRefreshInterval) }),
    );
  };
  return { watch: () => combineLatest(urls.map(watchOne)).pipe(map((lists) => lists.flat())) };
}

export { providerAt };
