import type { ServiceIdentity } from '../protocol/service-key';
import type { TripleError } from '../protocol/triple-error';
import type { MethodSchema, ServiceSchema } from '../schema/service-schema';
import type { TransportLogger } from '../support/logger';
import type { ListEntry } from '../support/linked-list';
import type { Refusal } from './admission/refusal';
import type { ServiceSettings } from './service-settings';

/** One variant (group and version) of a service, as its calls see it. */
export interface ServedService extends ServiceIdentity {
  readonly schema: ServiceSchema;
  /** The parameters that it publishes, and the limits and credentials that it enforces. */
  readonly settings?: ServiceSettings;
  /** One of the transport's own services, which answer whatever group and version a call names. */
  readonly isBuiltIn?: boolean;
}

/** What a call needs of its server. */
export interface CallOwner<Call> {
  readonly logger: TransportLogger;
  /** Maps whatever was thrown to a status, logging and masking the unexpected. */
  toTripleError(error: unknown): TripleError;
  /** Adds a call to the list of running calls, or refuses it if the server is full or closing. */
  admit(call: Call, path: string): ListEntry | Refusal;
  /** Starts a call whose request has arrived. With `shedLoad`, the call is queued first. */
  schedule(call: Call, request: unknown): void;
  /** @throws TripleError UNIMPLEMENTED if the method has no handler. */
  checkHandler(service: ServedService, method: MethodSchema): void;
  run(service: ServedService, method: MethodSchema, request: unknown, call: Call): void;
}

/**
 * Health checks and the other built-in services are exempt, because an overloaded server must still answer them. The
 * health service is also matched by name, because the user may implement it.
 */
export function isExemptFromLimits({ isBuiltIn, name }: ServedService): boolean {
  return isBuiltIn === true || name === 'grpc.health.v1.Health';
}
