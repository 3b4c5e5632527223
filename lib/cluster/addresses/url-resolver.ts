import {
  combineLatest,
  distinctUntilChanged,
  filter,
  map,
  type Observable,
  of,
  shareReplay,
  startWith,
} from 'rxjs';
import { withoutKeys } from '../../protocol/parameters';
import { isPattern, serviceKey } from '../../protocol/service-key';
import { parseClientUrls } from '../../protocol/urls';
import type { TransportLogger } from '../../support/logger';
import { pause } from '../../support/pause';
import { quote } from '../../support/quote';
import { warnOnce } from '../../support/warn-once';
import { matchProviders } from '../matching';
import type { ServiceQuery, TripleProvider, TripleResolver } from '../provider';
import { NameLookup } from './name-lookup';
import { providerAt } from './provider-url';

/** How long the first calls wait for a slow name, once another entry has providers. */
const SLOW_NAME_MS = 200;

/** A query for all the addresses in `url`, whichever service they are for. */
export const EVERY_SERVICE: ServiceQuery = { name: 'the url' };

/** The providers that the `url` option lists. A `dns://` name stands for all its addresses. */
export class UrlResolver implements TripleResolver {
  private readonly names: NameLookup[] = [];
  private readonly lists: Observable<TripleProvider[]>;

  constructor(
    url: Parameters<typeof parseClientUrls>[0],
    dnsRefreshInterval: number,
    private readonly logger: TransportLogger,
  ) {
    const entries = parseClientUrls(url).map((parsed): Observable<TripleProvider[] | undefined> => {
      const provider = providerAt(parsed);
      if (parsed.scheme !== 'dns') return of([provider]);
      const name = new NameLookup(parsed.host, parsed.nameServer, dnsRefreshInterval, logger);
      this.names.push(name);
      return name.watch().pipe(
        map((addresses) => addresses.map((host) => ({ ...provider, host }))),
        startWith(undefined),
      );
    });
    const isWaitingForNames =
      this.names.length === 0
        ? of(false)
        : pause(SLOW_NAME_MS).pipe(
            map(() => false),
            startWith(true),
          );
    this.lists = combineLatest([combineLatest(entries), isWaitingForNames]).pipe(
      filter(
        ([lists, waits]) => !lists.includes(undefined) || (!waits && lists.some((list) => list?.length)),
      ),
      map(([lists]) => lists),
      distinctUntilChanged(),
      map((lists) => lists.flatMap((list) => list ?? [])),
      shareReplay({ bufferSize: 1, refCount: true }),
    );
  }

  /** Why a name does not resolve. */
  get failure(): string | undefined {
    return this.names.find(({ failure }) => failure !== undefined)?.failure;
  }

  watch(service: ServiceQuery): Observable<readonly TripleProvider[]> {
    if (service === EVERY_SERVICE) return this.lists;
    return this.lists.pipe(
      map((providers) => {
        const own = providers.filter((provider) => isFor(service, provider));
        if (own.length > 0 || providers.length === 0) return withStubVariant(own, service);
        const named = quote(providers[0].parameters?.interface ?? providers[0].path!);
        warnOnce(
          this.logger,
          `The url is that of ${named}, so ${serviceKey(service)} takes only its address`,
        );
        return providers.map((provider) => ({ ...provider, path: undefined, parameters: undefined }));
      }),
    );
  }

  refresh(): Promise<unknown> | undefined {
    const lookups = this.names.flatMap((name) => name.refresh() ?? []);
    return lookups.length > 0 ? Promise.all(lookups) : undefined;
  }
}

/** Returns whether a URL applies to a service. A URL that names an interface applies only to that one. */
function isFor({ name, javaName }: ServiceQuery, { path = '', parameters }: TripleProvider): boolean {
  const last = path.slice(path.lastIndexOf('/') + 1);
  const named = parameters?.interface ?? (last.includes('.') ? last : name);
  return named === name || named === javaName || last === name;
}

/** If no URL has the stub's group and version, removes the URLs' own, so that calls carry the stub's. */
function withStubVariant(providers: TripleProvider[], service: ServiceQuery): TripleProvider[] {
  if (matchProviders(providers, service).length > 0) return providers;
  const isStated = (key: string): boolean =>
    (key === 'group' || key === 'version') && Boolean(service[key]) && !isPattern(service[key]);
  return providers.map((provider) => ({
    ...provider,
    parameters: provider.parameters && withoutKeys(provider.parameters, isStated),
  }));
}
