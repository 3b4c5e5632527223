import type { Outcome } from '../../client/invocation';
import { TripleCode } from '../../protocol/triple-code';
import { markReceived, TripleError, wasReceived } from '../../protocol/triple-error';
import { flipFirstLetter } from '../../schema/method-names';
import type { AttemptPlan } from './attempt-plan';

/** What Java puts before the text, depending on the protocol and the release. */
const PREFIX = /^(?:[\w.]+\.RpcException: )?/.source;

/** The texts of `ExecuteLimitFilter` and `TpsLimitFilter`, which throw before the method runs. */
const REFUSALS = {
  executes: new RegExp(
    `${PREFIX}Failed to invoke method (?<method>\\S+) in provider \\w+://[^/\\s]+/(?<service>[^?\\s]+)[^\\n]*?, cause: The service using threads greater than`,
  ),
  tps: new RegExp(
    `${PREFIX}Failed to invoke service (?<service>\\S+)\\.(?<method>[^.\\s]+) because exceed max service tps`,
  ),
};

/**
 * Turns Dubbo Java's refusals into unprocessed outcomes. Only their text tells them from other errors.
 * The text must name the called method. If it names another, the refusal came from a call that the provider made.
 */
export function readJavaRefusal(outcome: Outcome, plan: AttemptPlan): Outcome {
  const { method, name, unsupportedSerialization } = plan;
  const { error } = outcome;
  if (!error || !wasReceived(error)) return outcome;
  // Add the likely cause. Over Triple, Dubbo 3.1 says only "Server error" for a serialization that it does not list.
  if (unsupportedSerialization !== undefined && error.message === 'Server error') {
    const message = `${error.message}. ${unsupportedSerialization}`;
    return { ...outcome, error: markReceived(new TripleError(error.code, message, error)) };
  }
  const names = [method.service.name, method.service.path, method.service.schema.javaName];
  for (const [refusal, pattern] of Object.entries(REFUSALS)) {
    const named = pattern.exec(error.message)?.groups;
    if (!named || !names.includes(named.service)) continue;
    if (![name, flipFirstLetter(name), method.name].includes(named.method)) continue;
    // Replace Java's text, which holds the provider's whole URL with its token and password.
    const refused = new TripleError(
      TripleCode.RESOURCE_EXHAUSTED,
      `The provider refused ${method.path}, as it is at its ${refusal} limit`,
    );
    return { ...outcome, error: markReceived(refused), isUnprocessed: true, refusal };
  }
  return outcome;
}
