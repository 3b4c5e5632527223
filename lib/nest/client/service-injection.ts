import { Inject } from '@nestjs/common';
import { serviceKey, type ServiceVariant } from '../../protocol/service-key';
import type { ServiceDefinition } from '../../schema/service-definition';
import { withPromises } from './promise-stub';

/**
 * Which stub of a service is injected. `group` and `version` must be the same as in the client's `services`.
 */
export interface InjectionOptions extends ServiceVariant {
  /**
   * Injects a `TriplePromiseStub`, whose methods with a single reply return promises. Default: false, so they
   * return cold Observables.
   */
  promises?: boolean;
}

/**
 * The tokens that `@InjectTripleService` has been used with. `provideTripleService` chooses the kind of stub
 * by them.
 */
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

/**
 * Provides the promise stub by wrapping the Observable stub, so that a test which overrides that one
 * overrides both.
 */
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

/**
 * Injects the stub of a service, which is an object with one method for each method of the service. List the
 * service in the option `services` of `TripleModule.register` first.
 *
 * @example
 * ```ts
 * import { InjectTripleService, javaInterface, type TriplePromiseStub } from 'nestjs-triple';
 *
 * const Users = javaInterface('com.acme.Users', { nameOf: { params: ['long'], returns: 'String' } });
 * type UsersStub = TriplePromiseStub<typeof Users>;
 *
 * export class WelcomeService {
 *   constructor(@InjectTripleService(Users, { promises: true }) private readonly users: UsersStub) {}
 *
 *   async greet(id: string) {
 *     return `Hi ${await this.users.nameOf(id)}`;
 *   }
 * }
 * ```
 */
export function InjectTripleService(
  service: ServiceDefinition,
  options?: InjectionOptions,
): ParameterDecorator & PropertyDecorator {
  const token = serviceToken(service, options);
  injected.add(token);
  return Inject(token);
}
