import {
  type DynamicModule,
  type FactoryProvider,
  Module,
  type ModuleMetadata,
  type Provider,
  type Type,
} from '@nestjs/common';
import { serviceKey } from '../../protocol/service-key';
import type { ServiceDefinition } from '../../schema/service-definition';
import { shown } from '../options/option-kinds';
import type { TripleClientInit, TripleStubOptions } from './client-options';
import { type ServiceOfClient, duplicateServiceCheck } from './duplicate-services';
import { promiseStubProvider, serviceToken } from './service-injection';
import { TripleClient } from './triple-client';

interface Registration {
  /** The token to inject the client by. */
  name?: string | symbol;
  /** The services that `@InjectTripleService` gets from this client. */
  services?: readonly (ServiceDefinition | (TripleStubOptions & { service: ServiceDefinition }))[];
}

export interface TripleClientRegistration extends Registration, TripleClientInit {}

export interface TripleClientOptionsFactory {
  createClientOptions(): TripleClientInit | Promise<TripleClientInit>;
}

/** Takes one of `useFactory`, `useClass` and `useExisting`. */
export interface TripleClientAsyncRegistration extends Registration, Pick<ModuleMetadata, 'imports'> {
  inject?: FactoryProvider['inject'];
  useFactory?(...dependencies: unknown[]): TripleClientInit | Promise<TripleClientInit>;
  /** A class to create for the purpose. */
  useClass?: Type<TripleClientOptionsFactory>;
  /** A provider that one of `imports` exports. */
  useExisting?: Type<TripleClientOptionsFactory> | string | symbol;
  /** Further providers for the factory or class to inject. */
  extraProviders?: Provider[];
}

/** A list of clients, a list with `isGlobal`, or one client. */
type Registrations<Each> =
  readonly Each[] | { clients: readonly Each[]; isGlobal?: boolean } | (Each & { isGlobal?: boolean });

/** Provides `TripleClient`s, and closes them when the application shuts down. */
@Module({})
export class TripleModule {
  static register(registrations: Registrations<TripleClientRegistration>): DynamicModule {
    const { clients: given, isGlobal } = readRegistrations(registrations);
    const clients = given.map(({ name, services, ...options }) => ({
      name,
      services,
      useFactory: () => options,
    }));
    return TripleModule.registerAsync({ clients, isGlobal });
  }

  static registerAsync(registrations: Registrations<TripleClientAsyncRegistration>): DynamicModule {
    const { clients, isGlobal = false } = readRegistrations(registrations);
    const providers = clients.flatMap(providersOf);
    return {
      module: TripleModule,
      global: isGlobal,
      imports: clients.flatMap(({ imports = [] }) => imports),
      providers: [
        ...providers,
        ...duplicateServiceCheck(clients.flatMap(listedBy)),
        ...clients.flatMap(({ useClass = [], extraProviders = [] }) => [useClass, extraProviders].flat()),
      ],
      exports: providers,
    };
  }
}

function readRegistrations<Each extends object>(
  given: Registrations<Each>,
): { clients: readonly Each[]; isGlobal?: boolean } {
  if (Array.isArray(given)) return { clients: given };
  if (typeof given !== 'object' || given === null)
    throw new TypeError(`TripleModule takes the options of a client, or a list of such; got ${shown(given)}`);
  const { clients, isGlobal, ...one } = given as { clients?: readonly Each[]; isGlobal?: boolean };
  return { clients: [clients ?? one].flat() as Each[], isGlobal };
}

function servicesOf({ services = [] }: Registration): (TripleStubOptions & { service: ServiceDefinition })[] {
  return services.map((entry) => ('service' in entry ? entry : { service: entry }));
}

function listedBy(registration: Registration): ServiceOfClient[] {
  return servicesOf(registration).map(({ service: { name }, group, version }) => ({
    service: serviceKey({ name, group, version }),
    client: registration.name ?? 'unnamed',
  }));
}

function optionsFactoryOf(
  registration: TripleClientAsyncRegistration,
): Pick<FactoryProvider<TripleClientInit>, 'inject' | 'useFactory'> {
  const { inject, useFactory, useExisting, useClass } = registration;
  if (useFactory) return { inject, useFactory };
  const token = useExisting ?? useClass;
  if (!token) throw new TypeError('TripleModule.registerAsync needs useFactory, useClass or useExisting');
  return {
    inject: [token],
    useFactory: (factory: TripleClientOptionsFactory) => factory.createClientOptions(),
  };
}

function providersOf(registration: TripleClientAsyncRegistration): FactoryProvider[] {
  const { name = Symbol('TripleClient') } = registration;
  const { inject, useFactory } = optionsFactoryOf(registration);
  const stubs = servicesOf(registration).flatMap(({ service, ...given }) => {
    // Both forms of the stub are provided, whatever the entry says.
    const options = { ...given, promises: false } as const;
    const useFactory = (client: TripleClient): object => client.getService(service, options);
    return [
      { provide: serviceToken(service, options), inject: [name], useFactory },
      promiseStubProvider(service, options),
    ];
  });
  return [
    {
      provide: name,
      inject,
      useFactory: async (...dependencies) => new TripleClient(await useFactory(...dependencies)),
    },
    ...stubs,
  ];
}
