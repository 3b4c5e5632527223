import { TripleMetadata, type TripleMetadataInit } from '../protocol/metadata';
import { TAG_KEY } from '../protocol/tags';
import type { CallParent } from './call-options';
import type { RemoteService } from './remote-method';

/** The specification's trace and routing headers, which follow a request from service to service. */
const INHERITED_HEADERS = ['tri-trace-traceid', 'tri-trace-rpcid', 'tri-unit-info'];

/**
 * Merges a call's metadata. Later sources win: propagated keys, the stub's, the parent's trace headers, the call's own.
 */
export function collectMetadata(
  { defaults, parameters }: RemoteService,
  own?: TripleMetadataInit,
  parent?: CallParent,
): TripleMetadata | undefined {
  if (!own && !parent) return defaults.metadata;
  const propagated = parent?.propagated;
  const metadata = new TripleMetadata(propagated?.metadata);
  if (propagated?.tag && !parameters?.[TAG_KEY]) metadata.set(TAG_KEY, propagated.tag);
  if (defaults.metadata) metadata.merge(defaults.metadata);
  for (const name of INHERITED_HEADERS) {
    const value = parent?.metadata.get(name);
    if (value !== undefined) metadata.set(name, value);
  }
  return own ? metadata.merge(own) : metadata;
}
