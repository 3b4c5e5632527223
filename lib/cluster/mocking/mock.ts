import type { Outcome } from '../../client/invocation';
import type { RemoteMethod } from '../../client/remote-method';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import { JavaException } from '../../schema/java/values/java-exception';
import { quote } from '../../support/quote';
import { mockValue } from './mock-value';

/** What a `mock` parameter says. */
export interface Mock {
  /** If true, no provider is called. If false, the mock answers only a call that has failed. */
  readonly isForced: boolean;
  /** `class` names a Java class that implements the service, which we cannot follow. */
  readonly action: 'return' | 'throw' | 'class';
  /** The value, or the exception's class. */
  readonly operand: string;
}

/** Java's text, which callers may look for. */
const DEGRADED = 'mocked exception for service degradation.';
const FORM = /^(?:(force|fail)(?:\s*:\s*|$))?(?:(return|throw)(?:\s+|$))?(.*)$/is;

export function parseMock(given: string): Mock {
  const text = urlDecoded(given).trim();
  const [, when = 'fail', action = 'class', operand] = FORM.exec(text)!;
  return {
    isForced: when.toLowerCase() === 'force',
    action: action.toLowerCase() as Mock['action'],
    operand: operand.replaceAll('`', '"'),
  };
}

/**
 * Builds a new outcome for each call, because a caller may change its reply. `failure` is the error that the mock
 * replaces.
 */
export function mockOutcome({ action, operand }: Mock, method: RemoteMethod, failure?: TripleError): Outcome {
  const fault = (code: TripleCode, what: string): Outcome => ({
    error: new TripleError(code, `The mock of ${method.path} ${what}`, { cause: failure }),
  });
  if (action === 'class')
    return fault(TripleCode.UNAVAILABLE, 'forbids the call, and its class is never loaded');
  if (action === 'throw')
    return operand
      ? { error: new JavaException(operand, DEGRADED) }
      : fault(TripleCode.UNAVAILABLE, `throws: ${DEGRADED}`);
  try {
    return { reply: mockValue(operand, method.schema) };
  } catch (error) {
    return fault(TripleCode.INTERNAL, `returns ${quote(operand)}, which does not fit: ${messageOf(error)}`);
  }
}

/** As Java's `URLDecoder`, except that a stray `%` stays. */
function urlDecoded(text: string): string {
  return new URLSearchParams(`text=${text.replaceAll('&', '%26')}`).get('text')!;
}
