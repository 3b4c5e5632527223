import { distinctUntilChanged, map, Observable, tap } from 'rxjs';
import type { RuleSource } from '../governance/rule-source';
import { messageOf } from '../protocol/triple-error';
import { pause } from '../support/pause';
import { retryWithBackoff, SLOW_RETRY } from '../support/retry';
import { combineLists, SLOW_SOURCE_WAIT_MS } from './combine-lists';
import type { Registry } from './registry';

/** Logs a warning unless one with the same key has been logged. */
type WarnOnce = (message: string, key: unknown) => void;

/**
 * Reads rules from the configuration centres, of which the first that has a rule wins. Legacy rules are read from every
 * registry, because they are stored beside the providers.
 */
export function ruleSource(
  configCenters: readonly Registry[],
  registries: readonly Registry[],
  warn: WarnOnce,
  closed: Observable<void>,
): RuleSource {
  const stores = new Set([...configCenters, ...registries]);
  const readers = new Map([...stores].map((store) => [store, new RuleReader(store, stores.size > 1, warn)]));
  return {
    closed,
    watchRule(key, group) {
      const lists = configCenters.map((center) =>
        readers.get(center)!.read(center.watchRule(key, group).pipe(map((text) => (text ? [text] : [])))),
      );
      return combineLists(lists).pipe(map((texts) => texts.at(0)));
    },
    watchLegacyRules(service, category) {
      const lists = registries.map((registry) =>
        readers.get(registry)!.read(registry.watchLegacyRules(service, category)),
      );
      return combineLists(lists).pipe(
        distinctUntilChanged((before, after) => before.join('\n') === after.join('\n')),
      );
    },
  };
}

/** Reads rules from one store. While the store fails, its last rules stay in force, or none if it never answered. */
class RuleReader {
  private hasAnswered = false;
  /**
   * When to stop waiting for the store. It counts from the first read, so that a store that is down delays only that
   * read.
   */
  private overdueAt?: number;

  constructor(
    private readonly store: Registry,
    private readonly isOneOfSeveral: boolean,
    private readonly warn: WarnOnce,
  ) {}

  read(texts: Observable<string[]>): Observable<string[]> {
    return new Observable((subscriber) => {
      let hasGiven = false;
      const giveNone = (): void => void (hasGiven || subscriber.next([]));
      const onFailure = (error: unknown): void => {
        const { description } = this.store.settings;
        this.warn(`Cannot read the rules in ${description}; calls go on: ${messageOf(error)}`, this);
        giveNone();
      };
      if (this.isOneOfSeveral && !this.hasAnswered) {
        const overdue = pause((this.overdueAt ??= Date.now() + SLOW_SOURCE_WAIT_MS) - Date.now());
        subscriber.add(overdue.subscribe(() => this.hasAnswered || giveNone()));
      }
      return texts
        .pipe(
          tap(() => (hasGiven = this.hasAnswered = true)),
          retryWithBackoff(SLOW_RETRY, onFailure),
        )
        .subscribe(subscriber);
    });
  }
}
