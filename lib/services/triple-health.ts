import { Subject } from 'rxjs';

/** The status that the gRPC health service reports for a server or a service. */
export type TripleServingStatus = 'SERVING' | 'NOT_SERVING';

/**
 * The statuses that a server's `grpc.health.v1` service reports. The server and each service are SERVING
 * until you set another status, or until shutdown begins.
 *
 * Use `server.health`, or create one yourself, provide it to your module and pass it as the server's option
 * `health`.
 *
 * @example
 * ```ts
 * import { TripleHealth, TripleServer } from 'nestjs-triple';
 *
 * const health = new TripleHealth();
 * const server = new TripleServer({ protoPath: 'greeter.proto', health });
 * health.set('demo.Greeter', 'NOT_SERVING');
 * ```
 */
export class TripleHealth {
  /** @internal */
  readonly statuses = new Map<string, TripleServingStatus>();
  /** @internal */
  readonly changes = new Subject<void>();

  /** Sets the status of a service, by its full name. The empty name `''` means the whole server. */
  set(service: string, status: TripleServingStatus): void {
    if (status !== 'SERVING' && status !== 'NOT_SERVING')
      throw new TypeError('The status must be SERVING or NOT_SERVING');
    this.statuses.set(service, status);
    this.changes.next();
  }
}
