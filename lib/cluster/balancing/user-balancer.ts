import { noop } from 'rxjs';
import type { Invocation } from '../../client/invocation';
import { isSecretKey } from '../../protocol/credentials';
import { TripleMetadata } from '../../protocol/metadata';
import { withoutKeys } from '../../protocol/parameters';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import type { Candidate } from '../candidate';
import type { TripleBalancer, TripleBalancerProvider } from '../cluster-options';
import type { TripleProvider } from '../provider';
import { weightOf } from './balancers';

const publicParameters = new WeakMap<TripleProvider, TripleBalancerProvider['parameters']>();

/**
 * Lets the user's `loadBalance` function choose. It gets copies, so that it cannot affect other calls by changing them.
 */
export function askBalancer(
  balancer: TripleBalancer,
  candidates: readonly Candidate[],
  { method, request, feed, metadata }: Invocation,
): Candidate {
  const offered = new Map(candidates.map((candidate) => [describe(candidate), candidate]));
  const failure = (what: string, cause?: unknown): TripleError =>
    new TripleError(TripleCode.INTERNAL, `The loadBalance function of ${method.path} ${what}`, { cause });
  let answer: unknown;
  try {
    answer = balancer([...offered.keys()], {
      service: method.service.name,
      method: method.name,
      request: feed ? undefined : request,
      metadata: new TripleMetadata(metadata),
    });
  } catch (error) {
    throw failure(`threw: ${messageOf(error)}`, error);
  }
  const chosen = offered.get(answer as TripleBalancerProvider);
  if (chosen) return chosen;
  const isPromise = answer instanceof Promise;
  // Handle the promise's rejection, which would otherwise end the process.
  if (isPromise) (answer as Promise<unknown>).catch(noop);
  const kind = isPromise ? 'a promise' : answer == null ? String(answer) : `another ${typeof answer}`;
  throw failure(`must return one of the providers that it is given, but returned ${kind}`);
}

function describe(candidate: Candidate): TripleBalancerProvider {
  const { provider, subchannel, stats } = candidate;
  const { host, port, protocol = 'tri', tag, parameters, overrides } = provider;
  if (!publicParameters.has(provider))
    publicParameters.set(provider, Object.freeze(withoutKeys({ ...parameters, ...overrides }, isSecretKey)));
  return {
    address: subchannel.name,
    host,
    port,
    protocol,
    weight: weightOf(candidate),
    inFlight: stats.inFlight,
    tag,
    parameters: publicParameters.get(provider)!,
  };
}
