import { resolve } from 'node:path';
import { Test } from '@nestjs/testing';
import { TripleClient, TripleServer } from 'nestjs-triple';
import { lastValueFrom, toArray } from 'rxjs';
import { onTestFinished } from 'vitest';

export const ECHO_PROTO = resolve(import.meta.dirname, './fixtures/echo.proto');

/** Runs a clean-up when the current test ends. In a `beforeAll`, the suite closes things itself. */
export function closeAfterTest(close) {
  try {
    onTestFinished(async () => void (await close()));
  } catch {
    // Not inside a test.
  }
}

/** Starts controllers on a free loopback port. `logs` collects what Nest's logger gets at the levels warn and error. */
export async function serve(controllers, options = {}, { configure = undefined, ...metadata } = {}) {
  const logs = [];
  const record = (message) => void logs.push(String(message?.stack ?? message));
  const logger = { log() {}, warn: record, error: record };
  const server = new TripleServer({
    url: '127.0.0.1:0',
    protoPath: ECHO_PROTO,
    gracePeriod: 200,
    ...options,
  });
  const module = await Test.createTestingModule({ controllers: [controllers].flat(), ...metadata })
    .setLogger(logger)
    .compile();
  const app = module.createNestMicroservice({ strategy: server });
  closeAfterTest(() => app.close());
  await configure?.(app);
  await app.listen();
  const { port } = server.address();
  return { app, server, port, url: `127.0.0.1:${port}`, logs };
}

export function connect(url, options = {}) {
  const client = new TripleClient({ url, protoPath: ECHO_PROTO, gracePeriod: 0, ...options });
  closeAfterTest(() => client.close());
  return client;
}

/** `serve`, with a client and a stub of `test.Echo`. */
export async function serveEcho(controllers, { server = {}, client = {}, ...metadata } = {}) {
  const served = await serve(controllers, server, metadata);
  const tripleClient = connect(served.url, client);
  return { ...served, client: tripleClient, echo: tripleClient.getService('test.Echo') };
}

export const all = (replies) => lastValueFrom(replies.pipe(toArray()));

/** The error that a call or a promise ends in. */
export async function failureOf(call) {
  const succeeded = Symbol();
  const error = await (call.subscribe ? all(call) : call).then(
    () => succeeded,
    (thrown) => thrown,
  );
  if (error === succeeded) throw new Error('Expected a failure, but the call succeeded');
  return error;
}
