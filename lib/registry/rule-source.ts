import { distinctUntilChanged, map, Observable, retry, tap } from 'rxjs';
import type { RuleSource } from '../governance/rule-source';
import { messageOf } from '../protocol/triple-error';
import type { TransportLogger } from '../support/logger';
import { pause } from '../support/pause';
import { gather } from './gather';
import type { Registry } from './registry';

const RETRY_MS = 10_000;

/** Of several centres that hold a rule, the first is obeyed. Legacy rules lie beside the providers, in each registry. */
export function ruleSource(
  centers: readonly Registry[],
  registries: readonly Registry[],
  logger: TransportLogger,
): RuleSource {
  const complainedOf = new Set<Registry>();

  /** While the store refuses or cannot be reached, the rules are the last that it gave, or none. */
  const read = (store: Registry, texts: Observable<string[]>): Observable<string[]> =>
    new Observable((subscriber) => {
      let hasAnswered = false;
      const delay = (error: unknown): Observable<void> => {
        if (!complainedOf.has(store))
          logger.warn(
            `Cannot read the rules in ${store.settings.description}; calls go on: ${messageOf(error)}`,
          );
        complainedOf.add(store);
        if (!hasAnswered) subscriber.next([]);
        return pause(RETRY_MS);
      };
      return texts
        .pipe(
          tap(() => (hasAnswered = true)),
          retry({ delay }),
        )
        .subscribe(subscriber);
    });

  return {
    watchRule(key, group) {
      const lists = centers.map((center) =>
        read(center, center.watchRule(key, group).pipe(map((text) => (text ? [text] : [])))),
      );
      return gather(lists).pipe(map((texts) => texts.at(0)));
    },
    watchLegacyRules(service, category) {
      const lists = registries.map((registry) =>
        read(registry, registry.watchLegacyRules(service, category)),
      );
      return gather(lists).pipe(
        distinctUntilChanged((before, after) => before.join('\n') === after.join('\n')),
      );
    },
  };
}
