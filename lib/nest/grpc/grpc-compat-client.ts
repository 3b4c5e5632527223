import type * as grpc from '@grpc/grpc-js';
import { Logger } from '@nestjs/common';
import { type ClientGrpc, ClientGrpcProxy, type GrpcOptions, Transport } from '@nestjs/microservices';
import { InvalidGrpcServiceException } from '@nestjs/microservices/errors/invalid-grpc-service.exception.js';
import { catchError, Observable, throwError } from 'rxjs';
import { splitMethodPath } from '../../schema/method-names';
import { SchemaCatalog, type SchemaOptions } from '../../schema/schema-catalog';
import type { ServiceDefinition } from '../../schema/service-definition';
import type { DetailCodec, ServiceSchema } from '../../schema/service-schema';
import type { StubInit, TripleStubOptions } from '../client/client-options';
import { returningPromise, type StubMethod } from '../client/promise-stub';
import { TripleClient } from '../client/triple-client';
import { readStubOptions } from '../options/client-tables';
import type { TriplePromiseStub, TripleStub } from '../service-types';
import { compileSerializers } from './compiled-serializers';
import { readGrpcCallArguments } from './grpc-call-options';
import { type GrpcCompatClientOptions, translateClientOptions } from './grpc-options';
import { toGrpcError } from './grpc-status';
import { loaderMethod, type SendLimits, serviceNameOf, withMethods } from './loader-schema';

/** Leaves error details as bytes, because grpc-js applications read them from a trailer. */
const PACKED_DETAILS: DetailCodec = {
  encode: ({ value }) => value as Uint8Array,
  decode: (type, value) => ({ type, value }),
};

/**
 * Nest's gRPC client, which we use to load the package and find its services. It connects only for
 * `getClientByServiceName`.
 */
class NestClient extends ClientGrpcProxy {
  constructor(
    options: GrpcOptions['options'],
    /** The `getClient` of the outer client, which a subclass may have replaced. */
    private readonly findPackage: (name: string) => grpc.GrpcObject | undefined,
  ) {
    super(options);
  }

  override loadProto(): grpc.GrpcObject {
    const loaded = super.loadProto();
    compileSerializers(this.options, (name) => this.lookupPackage(loaded, name)?.service);
    return loaded;
  }

  loadedPackageOf(name: string): grpc.GrpcObject | undefined {
    return super.getClient(name);
  }

  protected override getClient(name: string): grpc.GrpcObject | undefined {
    return this.findPackage(name);
  }

  definitionOf(name: string): grpc.ServiceDefinition {
    const definition = (this.getClient(name)?.[name] as grpc.ServiceClientConstructor | undefined)?.service;
    if (!definition) throw new InvalidGrpcServiceException(name);
    return definition;
  }

  disconnect(): void {
    for (const client of this.clients.values()) client.close();
    this.clients.clear();
  }
}

/**
 * A replacement for Nest's gRPC client that needs no change to your calling code. In `ClientsModule`, give it
 * as `customClass` instead of `transport: Transport.GRPC`. It needs the packages `@grpc/grpc-js` and
 * `@grpc/proto-loader`.
 *
 * A call takes grpc-js's options `deadline`, `parent` and `propagate_flags`, and this package's call options.
 * `parent` may be a grpc-js call, a `TripleContext` or `null`.
 *
 * @example
 * ```ts
 * import { ClientsModule } from '@nestjs/microservices';
 * import { GrpcCompatClient } from 'nestjs-triple/grpc';
 *
 * const options = { package: 'hero', protoPath: 'hero.proto', url: '127.0.0.1:5000' };
 * ClientsModule.register([{ name: 'HERO', customClass: GrpcCompatClient, options }]);
 * ```
 */
export class GrpcCompatClient extends TripleClient implements ClientGrpc {
  readonly #nest: NestClient;
  readonly #limits: SendLimits;
  readonly #schemaOptions: SchemaOptions;
  /**
   * The options that are set but that a grpc-js client would ignore. It would then call another address, or
   * without TLS.
   */
  readonly #ownOptions: string[];
  readonly #definitions = new Map<string, ServiceDefinition>();
  #catalog?: SchemaCatalog;

  /**
   * Creates a client from the options of `Transport.GRPC` and those of `TripleClient`.
   *
   * @throws TypeError if an option has a wrong value, or is a channel option that is not supported.
   */
  constructor(options: GrpcCompatClientOptions) {
    const { own, sources, maxSendBytes } = translateClientOptions(options);
    super(own);
    this.#nest = new NestClient(options as GrpcOptions['options'], (name) => this.getClient(name));
    this.#limits = { request: maxSendBytes };
    this.#schemaOptions = { ...own, ...sources };
    this.#ownOptions = (['tls', 'registry', 'resolver', 'interceptors'] as const).filter(
      (name) => options[name],
    );
  }

  /**
   * Returns the argument for `@Client(...)` or `ClientProxyFactory.create(...)` that makes a client of this
   * class. Use it instead of `{ transport: Transport.GRPC, options }`. If you call it on a subclass, it makes
   * a client of the subclass.
   */
  static configure(options: GrpcCompatClientOptions): GrpcOptions & {
    /** Makes the result fit the type that `@Client` takes, which allows no custom class. */
    transport: Transport.GRPC;
  } {
    const config = { transport: Transport.GRPC, customClass: this, options } as const;
    return config as GrpcOptions & typeof config;
  }

  /**
   * Returns the stub of a service definition, as `TripleClient` does. Its methods with a single reply send
   * their call at once and return a promise.
   */
  override getService<Definition extends ServiceDefinition>(
    service: Definition,
    options: TripleStubOptions & {
      /** With `true`, a method with a single reply sends its call at once and returns a promise. */
      promises: true;
    },
  ): TriplePromiseStub<Definition>;
  /**
   * Returns the stub of a service definition, as `TripleClient` does. Its methods return cold Observables.
   */
  override getService<Definition extends ServiceDefinition>(
    service: Definition,
    options?: TripleStubOptions & {
      /** Set it to `true` if methods with a single reply should return promises. Default: false. */
      promises?: false;
    },
  ): TripleStub<Definition>;
  /**
   * Returns the stub of a service by its name, as Nest's gRPC client does. Its methods take
   * `(request, metadata, options)`, and give proto-loader's values and the errors of grpc-js.
   */
  override getService<Stub extends object>(service: string, options?: StubInit): Stub;
  override getService(service: string | ServiceDefinition, options: StubInit = {}): object {
    // The cast only satisfies the overloads, which need `promises` as a literal. Its value is still read.
    if (typeof service !== 'string') return super.getService(service, options as TripleStubOptions);
    const methods = this.#nest.definitionOf(service);
    if (Object.keys(methods).length === 0) return {};
    const { promises, ...others } = readStubOptions(options, new Logger(GrpcCompatClient.name));
    const stub = super.getService(this.#define(methods), others) as Record<string, StubMethod>;
    return Object.fromEntries(
      Object.entries(methods).flatMap(([name, { path, originalName = name, responseStream }]) => {
        const call = grpcStyle(stub[splitMethodPath(path)!.method], (error) => this.serializeError(error));
        return [name, originalName].map((spelling) => [
          spelling,
          promises && !responseStream ? returningPromise(call) : call,
        ]);
      }),
    );
  }

  /**
   * Returns a real grpc-js client for a service, as Nest's gRPC client does. It has a connection of its own.
   *
   * @throws Error if you have set `tls`, `registry`, `resolver` or `interceptors`, which grpc-js would
   * ignore.
   */
  getClientByServiceName<Client = unknown>(name: string): Client {
    if (this.#ownOptions.length > 0)
      throw new Error(
        `getClientByServiceName gives a grpc-js client, which cannot honour ${this.#ownOptions.join(', ')}`,
      );
    return this.#nest.getClientByServiceName(name);
  }

  /** Closes any grpc-js clients, waits up to `gracePeriod` for running calls, and closes all connections. */
  override close(): Promise<void> {
    this.#nest.disconnect();
    return super.close();
  }

  /** Returns the loaded package that has a service, as on Nest's gRPC client. A subclass may override it. */
  protected getClient(name: string): grpc.GrpcObject | undefined {
    return this.#nest.loadedPackageOf(name);
  }

  #define(methods: grpc.ServiceDefinition): ServiceDefinition {
    const name = serviceNameOf(methods)!;
    if (!this.#definitions.has(name)) {
      const own = this.#ownSchema(name);
      const loaded = Object.values(methods).map((method) => loaderMethod(method, this.#limits, own));
      const schema = Object.assign(withMethods(name, loaded, own), { details: PACKED_DETAILS });
      this.#definitions.set(name, { name, schema: () => schema });
    }
    return this.#definitions.get(name)!;
  }

  /**
   * Returns our own schema of a service, if we can load it. Only JSON calls and the Java name need it, and a
   * JSON call reports it if it is missing.
   */
  #ownSchema(name: string): ServiceSchema | undefined {
    try {
      return (this.#catalog ??= new SchemaCatalog(this.#schemaOptions)).find(name);
    } catch {
      return undefined;
    }
  }
}

function grpcStyle(method: StubMethod, serializeError: (error: unknown) => unknown): StubMethod {
  return (request, ...rest) =>
    new Observable((subscriber) =>
      method(request, ...readGrpcCallArguments(rest, subscriber)).subscribe(subscriber),
    ).pipe(catchError((error) => throwError(() => serializeError(toGrpcError(error)))));
}
