import type { INestMicroservice } from '@nestjs/common';
import type { TripleClientOptions } from '../nest/client/client-options';
import type { TripleServerOptions } from '../nest/server/server-options';
import { TripleClient } from '../nest/client/triple-client';
import { TripleServer } from '../nest/server/triple-server';

/** A `TestingModuleBuilder` of `@nestjs/testing`. */
interface ModuleBuilder {
  compile(): Promise<{ createNestMicroservice(options: { strategy: TripleServer }): INestMicroservice }>;
}

export interface TripleTestOptions extends Omit<TripleServerOptions, 'url'> {
  /** The client shares the server's schema and value options, and takes these besides. */
  client?: TripleClientOptions;
  /** Runs before the app listens, as for `useGlobalPipes`. */
  configure?(app: INestMicroservice): unknown;
}

export interface TripleTestApp {
  readonly app: INestMicroservice;
  readonly client: TripleClient;
  readonly url: string;
  close(): Promise<void>;
}

/** Serves a testing module on a free loopback port, and connects a client to it. */
export async function startTripleApp(
  builder: ModuleBuilder,
  options: TripleTestOptions = {},
): Promise<TripleTestApp> {
  const strategy = new TripleServer({ gracePeriod: 0, ...options, url: '127.0.0.1:0' });
  const app = (await builder.compile()).createNestMicroservice({ strategy });
  try {
    await options.configure?.(app);
    await app.listen();
    const url = `127.0.0.1:${strategy.address().port}`;
    const { protoPath, includeDirs, protoSource, descriptorSet, keepCase, longs, enums } = options;
    const client = new TripleClient({
      protoPath,
      includeDirs,
      protoSource,
      descriptorSet,
      keepCase,
      longs,
      enums,
      gracePeriod: 0,
      ...options.client,
      url,
    });
    await client.connect();
    return { app, client, url, close: () => client.close().then(() => app.close()) };
  } catch (error) {
    await app.close();
    throw error;
  }
}
