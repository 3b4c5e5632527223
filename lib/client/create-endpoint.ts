import type { ClientSettings } from './client-options';
import type { Endpoint, EndpointAddress } from './invocation';
import { TripleEndpoint } from './triple-endpoint';

export function createEndpoint(address: EndpointAddress, settings: ClientSettings): Endpoint {
  return new TripleEndpoint(address, settings);
}
