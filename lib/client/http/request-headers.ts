import { percentEncode } from '../../protocol/grpc/percent-encoding';
import { type HeaderBlock, writeMetadata } from '../../protocol/metadata-headers';
import { variantHeader } from '../remote-method';
import type { Invocation } from '../invocation';

/** Adds what every wire form sends: the service variant, the metadata and the caller's name. */
export function addCallHeaders({ method, metadata }: Invocation, headers: HeaderBlock): HeaderBlock {
  const { group, version, application } = method.service;
  if (group) headers['tri-service-group'] = variantHeader('group', group);
  if (version) headers['tri-service-version'] = variantHeader('version', version);
  if (metadata) writeMetadata(metadata, headers);
  if (application) headers['tri-consumer-appname'] = percentEncode(application);
  return headers;
}
