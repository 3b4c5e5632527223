import type { INestMicroservice } from '@nestjs/common';
import type { TripleClientInit } from '../nest/client/client-options';
import { TripleClient } from '../nest/client/triple-client';
import type { TripleServerInit } from '../nest/server/server-options';
import { TripleServer } from '../nest/server/triple-server';

/** The `TestingModuleBuilder` that `Test.createTestingModule` of `@nestjs/testing` returns. */
interface ModuleBuilder {
  compile(): Promise<{ createNestMicroservice(options: { strategy: TripleServer }): INestMicroservice }>;
}

/**
 * Options of `startTripleApp`: those of `TripleServer` except `url`, and two more. Here `gracePeriod` is 0 by
 * default.
 */
export interface TripleTestOptions extends Omit<TripleServerInit, 'url'> {
  /**
   * Options for the test's client. It already has the server's schema, and its options for values, such as
   * `longs`. Its `url` is always that of the server.
   */
  client?: TripleClientInit;
  /** Runs before the application listens. Use it for `app.useGlobalPipes` and the like. It may be async. */
  configure?(app: INestMicroservice): unknown;
}

/** A running test application, with a client that is connected to it. */
export interface TripleTestApp {
  /** The Nest application. Use `app.get` to reach its providers. */
  readonly app: INestMicroservice;
  /** A client that is connected to the application. */
  readonly client: TripleClient;
  /** The address of the application, as `127.0.0.1:port`. */
  readonly url: string;
  /** Closes the client and then the application. Call it at the end of the test. */
  close(): Promise<void>;
}

const SCHEMA_OPTIONS = ['protoPath', 'includeDirs', 'protoSource', 'descriptorSet'] as const;
const VALUE_OPTIONS = ['keepCase', 'longs', 'enums', 'timestamps', 'timeZone', 'maps', 'tagValues'] as const;

/**
 * Starts a testing module as a Triple server on a free loopback port, and connects a client to it. Calls go
 * over a real socket, so guards, pipes, filters and codecs all run.
 *
 * @param builder - The result of `Test.createTestingModule`, before `compile()`.
 *
 * @example
 * ```ts
 * import type { Type } from '@nestjs/common';
 * import { Test } from '@nestjs/testing';
 * import { startTripleApp } from 'nestjs-triple/testing';
 * import { lastValueFrom } from 'rxjs';
 *
 * async function greet(AppModule: Type) {
 *   const builder = Test.createTestingModule({ imports: [AppModule] });
 *   const { client, close } = await startTripleApp(builder, { protoPath: 'greeter.proto' });
 *   return lastValueFrom(client.send('demo.Greeter/Greet', { name: 'Li' })).finally(close);
 * }
 * ```
 */
export async function startTripleApp(
  builder: ModuleBuilder,
  { client: clientOptions, configure, ...options }: TripleTestOptions = {},
): Promise<TripleTestApp> {
  const strategy = new TripleServer({ gracePeriod: 0, ...options, url: '127.0.0.1:0' });
  const app = (await builder.compile()).createNestMicroservice({ strategy });
  try {
    await configure?.(app);
    await app.listen();
    const url = `127.0.0.1:${strategy.address().port}`;
    const client = new TripleClient({
      ...Object.fromEntries([...SCHEMA_OPTIONS, ...VALUE_OPTIONS].map((name) => [name, options[name]])),
      gracePeriod: 0,
      ...clientOptions,
      url,
    });
    await client.connect();
    return { app, client, url, close: () => client.close().then(() => app.close()) };
  } catch (error) {
    await app.close();
    throw error;
  }
}
