import { firstValueFrom, noop, Observable, of } from 'rxjs';
import type { CallerOptions } from '../../client/call-options';
import { CallEnvironment, ClientCall } from '../../client/client-call';
import { type CallingOptions, resolveClientSettings } from '../../client/client-options';
import { remoteMethod, remoteService } from '../../client/remote-method';
import { Cluster } from '../../cluster/cluster';
import type { TripleProvider } from '../../cluster/provider';
import { type Parameters, readFlag } from '../../protocol/parameters';
import type { TransportLogger } from '../../support/logger';
import {
  METADATA_V1,
  METADATA_V2,
  METADATA_VERSION,
  type MetadataInfo,
  REVISION,
  URL_PARAMS,
} from '../metadata-info';
import type { Instance } from '../registry';

/** The client's options that are needed to reach a provider. */
export type AskOptions = Pick<CallingOptions, 'tls' | 'proxy' | 'authority'> & Pick<CallerOptions, 'auth'>;

const TIMEOUT_MS = 5000;

/**
 * Asks an instance's metadata service which services its revision offers. That service is a provider like any other,
 * whose parameters may call for credentials or a serialization.
 */
export async function askInstance(
  { application, host, port, metadata }: Instance,
  { tls, proxy, authority, auth }: AskOptions,
  logger: TransportLogger,
): Promise<MetadataInfo> {
  const { timeout, ...given } = parseParameters(metadata[URL_PARAMS]);
  const protocol = given.protocol === 'tri' ? 'tri' : 'dubbo';
  const isV2 = metadata[METADATA_VERSION] === '2.0.0' && protocol === 'tri';
  const variant = { group: application, version: isV2 ? '2.0.0' : '1.0.0' };
  const parameters = { ...given, ...variant };
  const provider: TripleProvider = { protocol, host, port: Number(given.port ?? port), parameters };

  const settings = resolveClientSettings(
    { tls, proxy, authority },
    { opened: noop, closed: noop, failed: noop },
    logger,
  );
  const resolver = { watch: () => of([provider]) };
  // The caller reports a failure. This cluster would report "down" on every try, and be closed before any "up".
  const cluster = new Cluster({ resolver, cluster: 'failfast', isQuiet: true }, settings);
  const schema = (isV2 ? METADATA_V2 : METADATA_V1).schema({});
  const options = { ...variant, timeout: TIMEOUT_MS, auth: readFlag(given.auth) ? auth : undefined };
  const method = remoteMethod(remoteService(schema, options, {}), schema.methods[0]);
  const request = isV2 ? { revision: metadata[REVISION] } : metadata[REVISION];
  const [environment, channel] = [new CallEnvironment(settings), cluster.referenceTo(method.service)];
  try {
    return await firstValueFrom(
      new Observable<MetadataInfo>((subscriber) =>
        new ClientCall(environment, channel, { method, request, options: {} }, subscriber).start(),
      ),
    );
  } finally {
    void cluster.close();
  }
}

/** Replaces the error of `JSON.parse`, which would quote text that may hold a password. */
function parseParameters(text = '{}'): Parameters {
  try {
    return { ...JSON.parse(text) };
  } catch {
    throw new Error(`its ${URL_PARAMS} is not JSON`);
  }
}
