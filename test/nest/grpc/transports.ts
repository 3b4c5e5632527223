import { resolve } from 'node:path';
import { ClientsModule, Transport } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { GrpcCompatClient, GrpcCompatServer } from 'nestjs-triple/grpc';
import { expect } from 'vitest';
import { closeAfterTest } from '../../support/app';
import { freePort } from '../hybrid';

export const ZOO = { package: 'zoo.v1', protoPath: resolve(import.meta.dirname, 'zoo.proto') };

/** All that differs between the two transports. */
const SERVERS = {
  nest: (options) => ({ transport: Transport.GRPC, options }),
  ours: (options) => ({ strategy: new GrpcCompatServer(options) }),
};
const CLIENTS = {
  nest: (options) => ({ transport: Transport.GRPC, options }),
  ours: (options) => ({ customClass: GrpcCompatClient, options }),
};

export async function startServer(kind, controllers, options = {}, configure = undefined) {
  const logs = [];
  const record = (message) => void logs.push(String(message));
  const module = await Test.createTestingModule({ controllers })
    .setLogger({ log() {}, warn: record, error: record })
    .compile();
  const url = `127.0.0.1:${kind === 'nest' ? await freePort() : 0}`;
  const config = SERVERS[kind]({ ...ZOO, ...options, url });
  const app = module.createNestMicroservice(config);
  closeAfterTest(() => app.close());
  configure?.(app);
  await app.listen();
  return { app, logs, url: kind === 'nest' ? url : `127.0.0.1:${config.strategy.address().port}` };
}

export async function startClient(kind, url, options = {}) {
  const logger = { log() {}, warn() {}, error() {} };
  const imports = [ClientsModule.register([{ name: 'ZOO', ...CLIENTS[kind]({ ...ZOO, ...options, url }) }])];
  const module = await Test.createTestingModule({ imports }).setLogger(logger).compile();
  closeAfterTest(() => module.close());
  return module.get('ZOO');
}

/** Each client against each server. The first pair, Nest's own on both sides, is the control. */
export async function startPairs(controllers, { server = {}, client = server, configure = undefined } = {}) {
  const pairs = [];
  for (const serverKind of Object.keys(SERVERS)) {
    const { app, url } = await startServer(serverKind, controllers, server, configure);
    for (const clientKind of Object.keys(CLIENTS))
      pairs.push({
        name: `${clientKind} client, ${serverKind} server`,
        app,
        client: await startClient(clientKind, url, client),
      });
  }
  return pairs;
}

/** The control must give what is expected, so that the scenario shows something; the others exactly what it gives. */
export async function compare(pairs, scenario, expected) {
  const [control, ...others] = pairs;
  const result = await scenario(control.client, control.app);
  expect({ result }, control.name).toMatchObject({ result: expected });
  for (const { name, client, app } of others) expect(await scenario(client, app), name).toStrictEqual(result);
}

/** Everything that a caller can see of a call, but for the headers that the transport adds. */
export function outcomeOf(call) {
  const replies = [];
  return new Promise((done) =>
    call.subscribe({
      next: (reply) => replies.push(reply),
      complete: () => done(replies),
      error(error) {
        const { code, details, message, metadata } = error;
        const trailers = Object.entries(metadata?.toJSON() ?? {}).filter(([key]) => key.startsWith('x-'));
        done({
          replies,
          code,
          details,
          message,
          isError: error instanceof Error,
          trailers: Object.fromEntries(trailers),
        });
      },
    }),
  );
}

/** For the errors that a transport words itself. */
export const codeOf = async (call) => (await outcomeOf(call)).code;
