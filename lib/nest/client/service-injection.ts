import { Inject } from '@nestjs/common';
import { serviceKey, type ServiceVariant } from '../../protocol/service-key';
import type { ServiceDefinition } from '../../schema/service-definition';

export function serviceToken({ name }: ServiceDefinition, { group, version }: ServiceVariant = {}): string {
  return `TripleService(${serviceKey({ name, group, version })})`;
}

/** Injects the stub of a service that a client's `services` lists. */
export function InjectTripleService(
  service: ServiceDefinition,
  variant?: ServiceVariant,
): ParameterDecorator & PropertyDecorator {
  return Inject(serviceToken(service, variant));
}
