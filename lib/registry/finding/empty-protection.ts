import { combineLatest, filter, map, type Observable, of, startWith, switchMap, tap } from 'rxjs';
import type { TripleProvider } from '../../cluster/provider';
import { pause } from '../../support/pause';
import type { Naming } from '../registry';

type Providers = readonly TripleProvider[];

/** Java's providers give up a ZooKeeper session after 60 s, and only then register again. */
const MIN_GRACE_MS = 90_000;
/** A provider that registers again removes its old entry a moment before it makes the new one. */
const REPLACEMENT_MS = 300;

/**
 * Keeps providers listed when the registry may only have lost its entries.
 * After a lost session, the old providers of each group, version and tag stay until one of them has registered again,
 * or until they have all had time to.
 */
export function withEmptyProtection(
  { renewals, settings }: Pick<Naming, 'renewals' | 'settings'>,
  lists: Observable<Providers>,
): Observable<Providers> {
  const grace = Math.max(MIN_GRACE_MS, 3 * settings.sessionTimeout);
  // This survives a failure of `lists`, because a registry that has just restarted may refuse requests for a while.
  let last: Providers = [];
  const inOneSession = (): Observable<Providers> => {
    let awaited = last;
    const graceEnd = pause(grace).pipe(
      filter(() => awaited.length > 0),
      tap(() => (awaited = [])),
      startWith(undefined),
    );
    return combineLatest([lists, graceEnd]).pipe(
      map(([listed]) => {
        if (awaited.length === 0) return listed;
        const back = new Set(listed.map(kindOf));
        awaited = awaited.filter((provider) => !back.has(kindOf(provider)));
        return [...listed, ...awaited];
      }),
    );
  };
  return renewals.pipe(
    startWith(undefined),
    switchMap(inOneSession),
    switchMap((providers) =>
      providers.length > 0 || last.length === 0
        ? of(providers)
        : pause(REPLACEMENT_MS).pipe(
            filter(() => !settings.keepsLastProviders),
            map(() => providers),
          ),
    ),
    tap((providers) => (last = providers)),
  );
}

/** Providers with the same group, version and tag can replace each other. */
function kindOf({ parameters, tag }: TripleProvider): string {
  return JSON.stringify([parameters?.group, parameters?.version, tag]);
}
