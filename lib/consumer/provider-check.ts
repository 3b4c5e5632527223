import { Observable } from 'rxjs';
import { type CallEnvironment, type CallRequest, ClientCall } from '../client/client-call';
import { preferTriple } from '../cluster/balancing/choice';
import { checkAvailable } from '../cluster/candidate';
import type { Directory } from '../cluster/directory';
import type { Subchannel } from '../cluster/subchannel';

/** The maximum number of providers that one check asks. A probe runs every few seconds, and there may be thousands. */
const MAX_ASKED = 8;

/** Checks one Triple provider's health, using the given function to call it. Rejects if the provider is unhealthy. */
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
  // Start at a random provider, so that a few that hang do not fail every probe.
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
