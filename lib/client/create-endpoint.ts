import type { ClientSettings } from './client-options';
import { DubboEndpoint } from './dubbo/dubbo-endpoint';
import type { Endpoint, EndpointAddress } from './invocation';
import { TripleEndpoint } from './triple-endpoint';

export function createEndpoint(address: EndpointAddress, settings: ClientSettings): Endpoint {
  return new (address.protocol === 'dubbo' ? DubboEndpoint : TripleEndpoint)(address, settings);
}
