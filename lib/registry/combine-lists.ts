import { Observable, of, type Subscription } from 'rxjs';
import { pause } from '../support/pause';
import { retryWithBackoff, SLOW_RETRY } from '../support/retry';

/** How long the first items wait for the sources that have not answered yet. */
export const SLOW_SOURCE_WAIT_MS = 2000;

interface Answer<Item> {
  readonly items: readonly Item[];
  readonly failure?: { readonly cause: unknown };
}

/**
 * Joins the lists of several sources, so that a slow or failing source does not hide the others' items.
 * A source that fails keeps its last list, is reported to `onFailure`, and is retried. The result fails only if it has
 * never had an item.
 */
export function combineLists<Item>(
  sources: readonly Observable<readonly Item[]>[],
  onFailure?: (cause: unknown, index: number) => void,
): Observable<readonly Item[]> {
  if (sources.length === 0) return of([]);
  // Without `onFailure`, pass a single source through. The caller then handles its failure.
  if (sources.length === 1 && !onFailure) return sources[0];
  return new Observable((subscriber) => {
    const answers: (Answer<Item> | undefined)[] = sources.map(() => undefined);
    let hasGivenItems = false;
    let waitTimer: Subscription | undefined;
    const give = (): void => {
      const items = answers.flatMap((answer) => answer?.items ?? []);
      hasGivenItems ||= items.length > 0;
      for (const [index, answer] of answers.entries()) {
        if (!answer?.failure) continue;
        if (!hasGivenItems) return subscriber.error(answer.failure.cause);
        onFailure?.(answer.failure.cause, index);
      }
      subscriber.next(items);
    };
    const take = (index: number, answer: Answer<Item>): void => {
      answers[index] = answer;
      if (hasGivenItems || !answers.includes(undefined)) {
        waitTimer?.unsubscribe();
        give();
      } else if (answer.items.length > 0 && (waitTimer?.closed ?? true)) {
        subscriber.add((waitTimer = pause(SLOW_SOURCE_WAIT_MS).subscribe(give)));
      }
    };
    for (const [index, source] of sources.entries()) {
      const onError = (cause: unknown): void =>
        take(index, { items: answers[index]?.items ?? [], failure: { cause } });
      subscriber.add(
        source.pipe(retryWithBackoff(SLOW_RETRY, onError)).subscribe((items) => take(index, { items })),
      );
    }
  });
}
