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
import { describeRefused } from '../options/option-kinds';
import type { TripleClientInit, TripleStubOptions } from './client-options';
import { type ServiceOfClient, duplicateServiceCheck } from './duplicate-services';
import { promiseStubProvider, serviceToken } from './service-injection';
import { TripleClient } from './triple-client';

/** How the application injects a client and its stubs. */
interface Registration {
  /**
   * The token for injecting the `TripleClient` with `@Inject(name)`. Default: none, so you can inject only
   * the stubs in `services`.
   */
  name?: string | symbol;
  /**
   * The services whose stubs `@InjectTripleService` can inject from this client. Each entry is a definition,
   * or an object with the definition and options for its stub, such as `{ service: Users, group: 'blue' }`.
   * Default: none.
   */
  services?: readonly (
    | ServiceDefinition
    | (TripleStubOptions & {
        /** The definition of the service. */
        service: ServiceDefinition;
      })
  )[];
}

/** One client for `TripleModule.register`: the options of `TripleClient`, with `name` and `services`. */
export interface TripleClientRegistration extends Registration, TripleClientInit {}

/**
 * A provider that makes a client's options, for `useClass` or `useExisting` in `TripleModule.registerAsync`.
 */
export interface TripleClientOptionsFactory {
  /** Returns the options of the client, or a promise of them. */
  createClientOptions(): TripleClientInit | Promise<TripleClientInit>;
}

/**
 * One client for `TripleModule.registerAsync`. It needs one of `useFactory`, `useClass` and `useExisting`.
 */
export interface TripleClientAsyncRegistration extends Registration, Pick<ModuleMetadata, 'imports'> {
  /** The providers to pass to `useFactory`, in the order of its parameters. Default: none. */
  inject?: FactoryProvider['inject'];
  /** Returns the options of the client, or a promise of them. It gets the providers that `inject` lists. */
  useFactory?(...dependencies: unknown[]): TripleClientInit | Promise<TripleClientInit>;
  /** A class that Nest creates, and whose `createClientOptions()` returns the options of the client. */
  useClass?: Type<TripleClientOptionsFactory>;
  /**
   * The token of an existing provider whose `createClientOptions()` returns the options of the client. One of
   * the modules in `imports` must export it.
   */
  useExisting?: Type<TripleClientOptionsFactory> | string | symbol;
  /** More providers that `useFactory` or `useClass` can inject. Default: none. */
  extraProviders?: Provider[];
}

/** What `TripleModule` takes: one client, a list of clients, or `{ clients, isGlobal }`. */
type Registrations<Each> =
  | readonly Each[]
  | {
      /** The clients to create. */
      clients: readonly Each[];
      /** Makes the clients and their stubs available in every module, without an import. Default: false. */
      isGlobal?: boolean;
    }
  | (Each & {
      /** Makes the client and its stubs available in every module, without an import. Default: false. */
      isGlobal?: boolean;
    });

/**
 * A Nest module that creates clients, provides their stubs, and closes the clients at shutdown.
 *
 * @example
 * ```ts
 * import { javaInterface, TripleModule } from 'nestjs-triple';
 *
 * const Users = javaInterface('com.acme.Users', { nameOf: { params: ['long'], returns: 'String' } });
 *
 * // Put this in the imports of your module, and inject the stub with `@InjectTripleService(Users)`.
 * TripleModule.register({ url: '127.0.0.1:50051', timeout: 5000, services: [Users] });
 * ```
 */
@Module({})
export class TripleModule {
  /**
   * Creates one client or several from fixed options. Put the result in the `imports` of your module. Inject
   * a client with `@Inject(name)`, or a stub from its `services` with `@InjectTripleService`.
   */
  static register(registrations: Registrations<TripleClientRegistration>): DynamicModule {
    const { clients: given, isGlobal } = readRegistrations(registrations);
    const clients = given.map(({ name, services, ...options }) => ({
      name,
      services,
      useFactory: () => options,
    }));
    return TripleModule.registerAsync({ clients, isGlobal });
  }

  /**
   * Creates one client or several from options that other providers give, such as a `ConfigService`. Put the
   * result in the `imports` of your module.
   *
   * @example
   * ```ts
   * import type { Type } from '@nestjs/common';
   * import { TripleModule } from 'nestjs-triple';
   *
   * declare const SettingsModule: Type;
   * declare class Settings { usersUrl: string }
   *
   * TripleModule.registerAsync({
   *   name: 'USERS',
   *   imports: [SettingsModule],
   *   inject: [Settings],
   *   useFactory: ({ usersUrl }: Settings) => ({ url: usersUrl, protoPath: 'users.proto' }),
   * });
   * ```
   */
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
    throw new TypeError(
      `TripleModule takes the options of a client, or a list of such; got ${describeRefused(given)}`,
    );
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
    // Ignore `promises` in the entry, because both kinds of stub are always provided.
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
