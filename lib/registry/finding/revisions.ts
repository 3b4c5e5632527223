import { catchError, defer, merge, type Observable, of, retry, tap } from 'rxjs';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { retryWithBackoff, SLOW_RETRY } from '../../support/retry';
import { type MetadataInfo, REVISION, type ServiceInfo, STORAGE_TYPE } from '../metadata-info';
import type { Instance, MetadataCenter } from '../registry';
import { askInstance, type AskOptions } from './ask-instance';

const MAX_REVISIONS = 1000;
const MAX_FIRST_TRIES = 3;

interface Revision {
  /** Unset after a failure. */
  services?: Promise<ServiceInfo[]>;
  hasFailed?: boolean;
  attempts: number;
}

/** Reads and caches which services each revision of an application offers. */
export class Revisions {
  private readonly known = new Map<string, Revision>();

  constructor(
    private readonly center: MetadataCenter,
    private readonly options: AskOptions,
    private readonly logger: TransportLogger,
  ) {}

  /**
   * Emits the services of instances that share one revision, by asking one of them. While none answers, the list is
   * empty.
   */
  servicesOf(instances: readonly Instance[]): Observable<ServiceInfo[]> {
    const revision = this.revisionOf(instances[0]);
    const asked = defer(() => {
      revision.services ??= this.read(instances[revision.attempts++ % instances.length]).catch((error) => {
        revision.services = undefined;
        throw error;
      });
      return revision.services;
    }).pipe(tap(() => (revision.hasFailed = false)));
    const later = merge(of([]), asked.pipe(retryWithBackoff(SLOW_RETRY)));
    if (revision.hasFailed) return later;
    return asked.pipe(
      retry(Math.min(MAX_FIRST_TRIES, instances.length) - 1),
      catchError((error) => {
        if (!revision.hasFailed)
          this.logger.warn(
            `Cannot read the services of ${quote(instances[0].application)}: ${messageOf(error)}`,
          );
        revision.hasFailed = true;
        return later;
      }),
    );
  }

  private revisionOf({ application, metadata }: Instance): Revision {
    const key = JSON.stringify([application, metadata[REVISION]]);
    const revision = this.known.get(key) ?? { attempts: 0 };
    // Insert it again, so that the least recently used revision is first in the map.
    this.known.delete(key);
    this.known.set(key, revision);
    if (this.known.size > MAX_REVISIONS) this.known.delete(this.known.keys().next().value!);
    return revision;
  }

  private async read(instance: Instance): Promise<ServiceInfo[]> {
    const { application, metadata } = instance;
    const info: MetadataInfo | undefined =
      metadata[STORAGE_TYPE] === 'remote'
        ? parseMetadata(await this.center.getMetadata(application, metadata[REVISION]))
        : await askInstance(instance, this.options, this.logger);
    const services = Object.values(info?.services ?? {}).filter(
      (service) => typeof service?.name === 'string',
    );
    if (services.length === 0) throw new Error(`its revision ${quote(metadata[REVISION])} is unknown`);
    return services;
  }
}

/** Replaces the error of `JSON.parse`, which would quote text that may hold a token. */
function parseMetadata(text = 'null'): MetadataInfo | undefined {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('its entry in the metadata centre is not JSON');
  }
}
