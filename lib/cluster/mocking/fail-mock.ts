import type { CallRequest } from '../../client/client-call';
import { describeFailure } from '../../client/client-events';
import type { Outcome } from '../../client/invocation';
import { TripleCode } from '../../protocol/triple-code';
import type { TripleError } from '../../protocol/triple-error';
import { calledName } from '../calling/attempt-plan';
import { callMocked } from '../cluster-events';
import { isBusinessError } from '../health/provider-faults';
import { OUTAGE_CODES } from '../recovery';
import type { Reference } from '../reference';
import { mockOutcome } from './mock';

/**
 * Returns the mock's answer for a failed call. It returns nothing without a mock, or for a business error or the
 * caller's own fault.
 */
export function mockAfter(error: TripleError, call: CallRequest, reference: Reference): Outcome | undefined {
  const mock = reference.mockMergePlan?.mockOf(calledName(call));
  if (!mock || mock.isForced || isBusinessError(error) || isCallersFault(error)) return undefined;
  callMocked.publish(describeFailure(call.method, error), reference.directory.settings.logger);
  return mockOutcome(mock, call.method, error);
}

/** True for an invalid request, and for an error from an interceptor or another function of the caller's. */
function isCallersFault({ code, provider }: TripleError): boolean {
  return code === TripleCode.INVALID_ARGUMENT || (provider === undefined && !OUTAGE_CODES.includes(code));
}
