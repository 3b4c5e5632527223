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
  /** Writes only if the entry has not changed since it was read. Returns the reason if it did not write. */
  replace(text: string): Promise<string | undefined>;
}

/**
 * Adds an application to a name mapping. It reads the name back to be sure, because not every registry honours a
 * conditional write.
 */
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
 * Emits whenever the service's mapping lacks the application, for example after another process has overwritten it.
 * It retries in silence. If the centre cannot be read, the first write has failed too, and that was reported.
 */
export function watchMissingMapping(
  center: MetadataCenter,
  service: string,
  application: string,
): Observable<unknown> {
  return center.watchMapping(service).pipe(
    retryWithBackoff(SLOW_RETRY),
    filter((applications) => !applications.includes(application)),
  );
}
