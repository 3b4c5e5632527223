import { once } from 'node:events';
import { createServer } from 'node:net';
import { Test } from '@nestjs/testing';
import { TripleServer } from 'nestjs-triple';
import { closeAfterTest, ECHO_PROTO } from '../support/app';

/** For Nest's own transports, which do not tell the port that they were given. */
export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Starts an HTTP application with a `TripleServer` for each set of options, and `others` beside them. */
export async function hybridApp(
  metadata,
  serverOptions,
  { others = [], adapter = undefined, configure = undefined } = {},
) {
  const logs = [];
  const record = (message) => void logs.push(String(message));
  const module = await Test.createTestingModule(metadata)
    .setLogger({ log() {}, warn: record, error: record })
    .compile();
  const app = module.createNestApplication(adapter, { forceCloseConnections: true });
  closeAfterTest(() => app.close());
  configure?.(app);
  const servers = serverOptions.map(
    (options) => new TripleServer({ url: '127.0.0.1:0', protoPath: ECHO_PROTO, gracePeriod: 0, ...options }),
  );
  for (const options of [...servers.map((strategy) => ({ strategy })), ...others])
    app.connectMicroservice(options, { inheritAppConfig: true });
  await app.startAllMicroservices();
  await app.listen(0, '127.0.0.1');
  return {
    app,
    logs,
    web: await app.getUrl(),
    urls: servers.map((server) => `127.0.0.1:${server.address().port}`),
  };
}
