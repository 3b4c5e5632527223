import { TripleCode } from '../protocol/triple-code';
import { markTransportFailure, type TripleError, wasReceived } from '../protocol/triple-error';
import { EventChannel } from '../support/events';
import type { TransportLogger } from '../support/logger';
import type { RemoteMethod } from './remote-method';

/** A failure of one method, as events report it. */
export interface CallFailure {
  readonly service: string;
  readonly method: string;
  readonly provider?: string;
  readonly code: string;
  readonly reason: string;
}

const errorEscaped = new EventChannel<CallFailure>('error-escaped', ({ service, method, code, reason }) => ({
  level: 'error',
  subject: `${service}/${method} ${code}`,
  text: `A handler failed because its call to ${service}/${method} ended in ${code}: ${reason}`,
}));

export function describeFailure({ service, name }: RemoteMethod, error: TripleError): CallFailure {
  const { provider, code } = error;
  return { service: service.name, method: name, provider, code: TripleCode[code], reason: reasonOf(error) };
}

/**
 * Returns the text to log for an error. A provider's own text is left out, because it may repeat the call's arguments.
 */
export function reasonOf(error: TripleError): string {
  return wasReceived(error) ? `returned by ${error.provider ?? 'the provider'}` : error.message;
}

/**
 * Marks an error so that it is logged and masked if a handler lets it escape. Errors that the caller caused are not
 * marked.
 */
export function reportIfEscaped(error: TripleError, method: RemoteMethod, logger: TransportLogger): void {
  if (error.code === TripleCode.CANCELLED || error.code === TripleCode.INVALID_ARGUMENT) return;
  markTransportFailure(error, () => errorEscaped.publish(describeFailure(method, error), logger));
}
