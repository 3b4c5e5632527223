import { firstValueFrom } from 'rxjs';
import { formatAddress } from '../protocol/address';
import {
  METADATA_V1,
  METADATA_V2,
  METADATA_VERSION,
  type MetadataInfo,
  REVISION,
  URL_PARAMS,
} from '../registry/metadata-info';
import type { Instance } from '../registry/registry';
import type { TripleClient } from './triple-client';

const TIMEOUT_MS = 5000;

/** Asks an instance's metadata service which services its revision offers. */
export async function askInstance(
  { application, host, port, metadata }: Instance,
  connect: (url: string) => TripleClient,
): Promise<MetadataInfo> {
  const params: Record<string, string | undefined> = JSON.parse(metadata[URL_PARAMS] ?? '{}');
  const { protocol = 'dubbo' } = params;
  const revision = metadata[REVISION];
  const isV2 = metadata[METADATA_VERSION] === '2.0.0' && protocol === 'tri';
  const client = connect(`${protocol}://${formatAddress({ host, port: Number(params.port ?? port) })}`);
  const pattern = {
    service: isV2 ? METADATA_V2 : METADATA_V1,
    method: 'getMetadataInfo',
    group: application,
    version: isV2 ? '2.0.0' : '1.0.0',
  };
  try {
    return await firstValueFrom(
      client.send<MetadataInfo>(pattern, isV2 ? { revision } : revision, {
        timeout: TIMEOUT_MS,
        parent: null,
      }),
    );
  } finally {
    void client.close();
  }
}
