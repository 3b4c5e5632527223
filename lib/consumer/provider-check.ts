import { Observable } from 'rxjs';
import { type CallEnvironment, type CallRequest, ClientCall } from '../client/client-call';
import { preferTriple } from '../cluster/balancing/choice';
import { checkAvailable } from '../cluster/candidate';
import type { Directory } from '../cluster/directory';
import type { Subchannel } from '../cluster/subchannel';

/** A probe runs every few seconds, and must not cost a call to each of a thousand providers. */
const MAX_ASKED = 8;

/** Asks one Triple provider whether it is well, by way of a function that makes a call to it. Rejects if it is not. */
export type ProviderCheck = (callProvider: (call: CallRequest) => Observable<unknown>) => Promise<void>;

/** Resolves once any provider of the service has passed. A dubbo:// one has no health service, and passes by answering. */
export async function checkAnyProvider(
  directory: Directory,
  environment: CallEnvironment,
  timeout: number,
  check: ProviderCheck,
): Promise<void> {
  const candidates = await directory.providers(timeout);
  const available = candidates.filter(checkAvailable);
  const asked = preferTriple(available.length > 0 ? available : candidates);
  // From a random place, so that a few providers that hang do not decide every probe.
  const first = Math.floor(Math.random() * asked.length);
  const ask = (subchannel: Subchannel): Promise<void> =>
    subchannel.address.protocol === 'dubbo'
      ? subchannel.connect()
      : check(
          (call) =>
            new Observable((reader) =>
              new ClientCall(environment, subchannel.endpoint, call, reader).start(),
            ),
        );
  const checks = [...asked.slice(first), ...asked.slice(0, first)]
    .slice(0, MAX_ASKED)
    .map(({ subchannel }) => ask(subchannel));
  await Promise.any(checks).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
}
