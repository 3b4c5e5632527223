import { Inject } from '@nestjs/common';
import { serviceKey, type ServiceVariant } from '../../protocol/service-key';
import type { ServiceDefinition } from '../../schema/service-definition';
import { withPromises } from './promise-stub';

export interface InjectionOptions extends ServiceVariant {
  /** Inject the `TriplePromiseStub`, whose single replies are promises. Default: false. */
  promises?: boolean;
}

/** The tokens that decorators have asked for. */
const injected = new Set<string>();

export function serviceToken(
  { name }: ServiceDefinition,
  { group, version, promises }: InjectionOptions = {},
): string {
  return `TripleService(${serviceKey({ name, group, version })}${promises ? ', promises' : ''})`;
}

export function isInjectedOnlyWithPromises(service: ServiceDefinition, variant: ServiceVariant): boolean {
  const isInjected = (promises: boolean): boolean =>
    injected.has(serviceToken(service, { ...variant, promises }));
  return isInjected(true) && !isInjected(false);
}

/** Made from the ordinary stub, so that whatever replaces that one replaces both. */
export function promiseStubProvider(
  service: ServiceDefinition,
  { group, version }: ServiceVariant = {},
): { provide: string; inject: string[]; useFactory(stub: object): object } {
  return {
    provide: serviceToken(service, { group, version, promises: true }),
    inject: [serviceToken(service, { group, version })],
    useFactory: withPromises,
  };
}

/** Injects the stub of a service that a client's `services` lists. */
export function InjectTripleService(
  service: ServiceDefinition,
  options?: InjectionOptions,
): ParameterDecorator & PropertyDecorator {
  const token = serviceToken(service, options);
  injected.add(token);
  return Inject(token);
}
