import {
  type DynamicModule,
  type FactoryProvider,
  Module,
  type ModuleMetadata,
  type Provider,
  type Type,
} from '@nestjs/common';
import type { ServiceDefinition } from '../../schema/service-definition';
import type { TripleClientInit, TripleStubOptions } from './client-options';
import { serviceToken } from './service-injection';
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

type Registrations<Each> = readonly Each[] | { clients: readonly Each[]; isGlobal?: boolean };

/** Provides `TripleClient`s, and closes them when the application shuts down. */
@Module({})
export class TripleModule {
  static register(registrations: Registrations<TripleClientRegistration>): DynamicModule {
    const clients = clientsOf(registrations).map(({ name, services, ...options }) => ({
      name,
      services,
      useFactory: () => options,
    }));
    return TripleModule.registerAsync('clients' in registrations ? { ...registrations, clients } : clients);
  }

  static registerAsync(registrations: Registrations<TripleClientAsyncRegistration>): DynamicModule {
    const clients = clientsOf(registrations);
    const providers = clients.flatMap(providersOf);
    const global = 'isGlobal' in registrations && registrations.isGlobal;
    return {
      module: TripleModule,
      global,
      imports: clients.flatMap(({ imports = [] }) => imports),
      providers: [
        ...providers,
        ...clients.flatMap(({ useClass = [], extraProviders = [] }) => [useClass, extraProviders].flat()),
      ],
      exports: providers,
    };
  }
}

function clientsOf<Each>(registrations: Registrations<Each>): readonly Each[] {
  return 'clients' in registrations ? registrations.clients : registrations;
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
  const { name = Symbol('TripleClient'), services = [] } = registration;
  const { inject, useFactory } = optionsFactoryOf(registration);
  const stubs = services.map((entry) => {
    const { service, ...options } = 'service' in entry ? entry : { service: entry };
    return {
      provide: serviceToken(service, options),
      inject: [name],
      useFactory: (client: TripleClient) => client.getService(service, options),
    };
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
