import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type * as Api from '@opentelemetry/api';
import type { TripleCall } from '../client/call-options';
import type { TripleAddress } from '../protocol/address';
import { parseClientUrls } from '../protocol/urls';

/** The options that say where a client's calls go. */
export interface ClientTarget {
  readonly url?: Parameters<typeof parseClientUrls>[0];
  readonly registry?: string | readonly string[];
  readonly resolver?: unknown;
}

/** A registry's scheme and first server, without its credentials. */
const REGISTRY_ENDPOINT = /^([a-z]+:\/\/)(?:[^?]*@)?([^/?@,]+)/i;

/** Triple is gRPC on the wire, and has its status codes. */
export function systemAttributes(protocol: string | undefined): Api.Attributes {
  return { 'rpc.system.name': protocol === 'dubbo' ? 'dubbo' : 'grpc' };
}

export function serverAttributes({ host, port, socketPath }: TripleAddress): Api.Attributes {
  if (socketPath) return { 'server.address': socketPath };
  return { 'server.address': host === '0.0.0.0' || host === '::' ? hostname() : host, 'server.port': port };
}

/** For spans only: as metric attributes they would make a series for each peer. */
export function peerAttributes(peer: TripleAddress | undefined): Api.Attributes {
  return peer && isIP(peer.host) ? { 'network.peer.address': peer.host, 'network.peer.port': peer.port } : {};
}

/**
 * Returns a function that gives a call's `server.*` attributes. As the conventions ask, they name what the client was
 * configured with: its one URL, or its registry and the service. With a list or a resolver, they name the chosen
 * provider.
 */
export function targetAttributes({
  url = 'localhost:50051',
  registry,
  resolver,
}: ClientTarget): (call: TripleCall) => Api.Attributes {
  const urls = resolver || registry ? [] : parseClientUrls(url);
  const [, scheme, server] = (!resolver && REGISTRY_ENDPOINT.exec([registry ?? ''].flat()[0].trim())) || [];
  return ({ service, version = '', group, provider }) => {
    const system = systemAttributes(provider ? provider.protocol : urls[0]?.scheme);
    if (server) {
      const variant = group ? `:${version}:${group}` : version && `:${version}`;
      return { ...system, 'server.address': `${scheme.toLowerCase()}${server}/${service}${variant}` };
    }
    const address = urls.length === 1 ? urls[0] : provider;
    return { ...system, ...(address && serverAttributes(address)) };
  };
}
