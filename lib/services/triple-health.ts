import { Subject } from 'rxjs';

export type TripleServingStatus = 'SERVING' | 'NOT_SERVING';

/** What `grpc.health.v1` reports. Every served service is SERVING until it is set otherwise. */
export class TripleHealth {
  /** @internal */
  readonly statuses = new Map<string, TripleServingStatus>();
  /** @internal */
  readonly changes = new Subject<void>();

  /** The empty name stands for the whole server. */
  set(service: string, status: TripleServingStatus): void {
    if (status !== 'SERVING' && status !== 'NOT_SERVING')
      throw new TypeError('The status must be SERVING or NOT_SERVING');
    this.statuses.set(service, status);
    this.changes.next();
  }
}
