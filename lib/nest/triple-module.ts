import {
  type DynamicModule,
  type FactoryProvider,
  Module,
  type ModuleMetadata,
  type Provider,
} from '@nestjs/common';
import type { TripleClientOptions } from './client-options';
import { TripleClient } from './triple-client';

export interface TripleClientRegistration extends TripleClientOptions {
  /** The token to inject the client by. */
  name: string | symbol;
}

export interface TripleClientAsyncRegistration extends Pick<ModuleMetadata, 'imports'> {
  name: string | symbol;
  inject?: FactoryProvider['inject'];
  useFactory(...dependencies: unknown[]): TripleClientOptions | Promise<TripleClientOptions>;
}

type Registrations<Registration> =
  readonly Registration[] | { clients: readonly Registration[]; isGlobal?: boolean };

/** Provides `TripleClient`s, and closes them when the application shuts down. */
@Module({})
export class TripleModule {
  static register(registrations: Registrations<TripleClientRegistration>): DynamicModule {
    return moduleOf(registrations, (options) => ({
      provide: options.name,
      useFactory: () => new TripleClient(options),
    }));
  }

  static registerAsync(registrations: Registrations<TripleClientAsyncRegistration>): DynamicModule {
    return {
      ...moduleOf(registrations, ({ name, inject, useFactory }) => ({
        provide: name,
        inject,
        useFactory: async (...dependencies) => new TripleClient(await useFactory(...dependencies)),
      })),
      imports: clientsOf(registrations).flatMap(({ imports = [] }) => imports),
    };
  }
}

function clientsOf<Registration>(registrations: Registrations<Registration>): readonly Registration[] {
  return 'clients' in registrations ? registrations.clients : registrations;
}

function moduleOf<Registration>(
  registrations: Registrations<Registration>,
  provide: (client: Registration) => Provider,
): DynamicModule {
  const providers = clientsOf(registrations).map(provide);
  return {
    module: TripleModule,
    global: 'isGlobal' in registrations && registrations.isGlobal,
    providers,
    exports: providers,
  };
}
