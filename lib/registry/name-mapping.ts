import { setTimeout as sleep } from 'node:timers/promises';
import { filter, type Observable } from 'rxjs';
import { quote } from '../support/quote';
import { retryWithBackoff, SLOW_RETRY } from '../support/retry';
import { splitNames } from '../support/split-names';
import { type MetadataCenter, RegistryContention } from './registry';

const MAX_ATTEMPTS = 30;
const MAX_PAUSE_MS = 200;

/** The entry that lists which applications offer a service. */
export interface MappingEntry {
  readonly text?: string;
  /** Writes only if the entry is still as it was read. Gives the reason if it did not write. */
  replace(text: string): Promise<string | undefined>;
}

/** Done only once the name has been read back, as not every registry honours a conditional write. */
export async function addToMapping(application: string, read: () => Promise<MappingEntry>): Promise<void> {
  let refusal: string | undefined;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const entry = await read();
    const names = splitNames(entry.text);
    if (names.includes(application)) return;
    refusal = await entry.replace([...names, application].join(','));
    await sleep(Math.random() * Math.min(MAX_PAUSE_MS, 10 * 2 ** attempt));
  }
  throw new RegistryContention(
    `The registry did not take ${quote(application)} into a name mapping in ${MAX_ATTEMPTS} attempts: ${quote(refusal ?? 'overwritten')}`,
  );
}

/**
 * Emits whenever the service's mapping lacks the application, as after a write that did not honour ours.
 * It never fails: a centre that cannot be read has refused the first write too, which was reported.
 */
export function watchOmissions(
  center: MetadataCenter,
  service: string,
  application: string,
): Observable<unknown> {
  return center.watchMapping(service).pipe(
    retryWithBackoff(SLOW_RETRY),
    filter((applications) => !applications.includes(application)),
  );
}
