import type { ClientSettings } from '../client/client-options';
import { createEndpoint } from '../client/create-endpoint';
import type { Channel } from '../client/invocation';
import { parseUrl } from '../protocol/address';
import type { ClusterOptions } from './cluster-options';

/** Opens no connection yet. Throws for options that make no sense. */
export function createChannel(
  { url = 'localhost:50051' }: ClusterOptions,
  settings: ClientSettings,
): Channel {
  const endpoints = [url].flat().map((text) => {
    const { scheme, host, port } = parseUrl(text);
    return createEndpoint({ host, port, secure: scheme === 'https' || undefined }, settings);
  });
  let turn = 0;
  return {
    invoke: (invocation, listener) => endpoints[turn++ % endpoints.length].invoke(invocation, listener),
    connect: () => endpoints[0].connect(),
    close: async () => void (await Promise.all(endpoints.map((endpoint) => endpoint.close()))),
  };
}
