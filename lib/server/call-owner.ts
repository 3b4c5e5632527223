import type { ServiceIdentity } from '../protocol/service-key';
import type { TripleError } from '../protocol/triple-error';
import type { MethodSchema, ServiceSchema } from '../schema/service-schema';
import type { TransportLogger } from '../support/logger';
import type { ListEntry } from '../support/linked-list';
import type { Refusal } from './admission/refusal';
import type { ServiceSettings } from './service-settings';

/** One variant of a service, as its calls see it. */
export interface ServedService extends ServiceIdentity {
  readonly schema: ServiceSchema;
  /** What it publishes, and what it asks of callers. */
  readonly settings?: ServiceSettings;
  /** One of the transport's own services, which answer whatever group and version a call names. */
  readonly isBuiltIn?: boolean;
}

/** What a call needs of its server. */
export interface CallOwner<Call> {
  readonly logger: TransportLogger;
  /** Maps whatever was thrown to a status, logging and masking the unexpected. */
  toTripleError(error: unknown): TripleError;
  /** Lists a call to this path as running, unless the server is full or closing. */
  admit(call: Call, path: string): ListEntry | Refusal;
  /** Starts a call whose request has arrived: at once, or in its turn if load is shed. */
  schedule(call: Call, request: unknown): void;
  /** @throws TripleError UNIMPLEMENTED if the method has no handler. */
  checkHandler(service: ServedService, method: MethodSchema): void;
  run(service: ServedService, method: MethodSchema, request: unknown, call: Call): void;
}

/** An overloaded server must still say that it is alive, and what it serves. The health service may be the user's own. */
export function isExemptFromLimits({ isBuiltIn, name }: ServedService): boolean {
  return isBuiltIn === true || name === 'grpc.health.v1.Health';
}
