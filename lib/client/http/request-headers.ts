import { type HeaderBlock, writeMetadata } from '../../protocol/metadata-headers';
import type { Invocation } from '../invocation';

/** Adds what every wire form sends: the service variant and the metadata. */
export function addCallHeaders({ method, metadata }: Invocation, headers: HeaderBlock): HeaderBlock {
  const { group, version } = method.service;
  if (group) headers['tri-service-group'] = group;
  if (version) headers['tri-service-version'] = version;
  if (metadata) writeMetadata(metadata, headers);
  return headers;
}
