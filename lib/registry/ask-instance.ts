import { firstValueFrom } from 'rxjs';
import type { CallingOptions } from '../client/client-options';
import { DirectClient } from '../client/direct-client';
import type { TransportLogger } from '../support/logger';
import {
  METADATA_V1,
  METADATA_V2,
  METADATA_VERSION,
  type MetadataInfo,
  REVISION,
  URL_PARAMS,
} from './metadata-info';
import type { Instance } from './registry';

const TIMEOUT_MS = 5000;

/** Asks an instance's metadata service which services its revision offers. */
export async function askInstance(
  { application, host, port, metadata }: Instance,
  tls: CallingOptions['tls'],
  logger: TransportLogger,
): Promise<MetadataInfo> {
  const params: Record<string, string | undefined> = JSON.parse(metadata[URL_PARAMS] ?? '{}');
  const protocol = params.protocol === 'tri' ? 'tri' : 'dubbo';
  const secure = params['ssl-enabled'] === 'true' || undefined;
  const revision = metadata[REVISION];
  const isV2 = metadata[METADATA_VERSION] === '2.0.0' && protocol === 'tri';
  const client = new DirectClient(
    { protocol, host, port: Number(params.port ?? port), secure },
    { tls },
    logger,
  );
  const options = { group: application, version: isV2 ? '2.0.0' : '1.0.0', timeout: TIMEOUT_MS };
  try {
    return await firstValueFrom(
      isV2
        ? client.call<MetadataInfo>(METADATA_V2.schema({}), { revision }, options)
        : client.call<MetadataInfo>(METADATA_V1.schema({}), revision, options),
    );
  } finally {
    void client.close();
  }
}
