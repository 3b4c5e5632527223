import * as grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { closeAfterTest, ECHO_PROTO } from './app';

const serviceOf = (protoPath, name, includeDirs = undefined) =>
  name
    .split('.')
    .reduce(
      (scope, part) => scope[part],
      grpc.loadPackageDefinition(
        loadSync(protoPath, { includeDirs, defaults: true, longs: String, enums: String }),
      ),
    );

export function grpcClient(
  url,
  { protoPath = ECHO_PROTO, service = 'test.Echo', credentials, ...options } = {},
) {
  const client = new (serviceOf(protoPath, service))(
    url,
    credentials ?? grpc.credentials.createInsecure(),
    options,
  );
  closeAfterTest(() => client.close());
  return client;
}

export async function grpcServer(
  implementation,
  { protoPath = ECHO_PROTO, service = 'test.Echo', includeDirs, ...options } = {},
) {
  const server = new grpc.Server(options);
  server.addService(serviceOf(protoPath, service, includeDirs).service, implementation);
  const port = await new Promise((resolve, reject) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  closeAfterTest(() => server.forceShutdown());
  return `127.0.0.1:${port}`;
}

export function grpcMetadata(entries) {
  const metadata = new grpc.Metadata();
  for (const [key, value] of Object.entries(entries)) metadata.set(key, value);
  return metadata;
}

/** Makes a call of any kind with grpc-js. `done` gives everything that came back. */
export function grpcCall(client, kind, requests, { metadata = {}, halfClose = true, ...options } = {}) {
  const replies = [];
  const { requestStream, responseStream } = client[kind];
  const call = client[kind](
    ...(requestStream ? [] : [requests[0]]),
    grpcMetadata(metadata),
    options,
    ...(responseStream ? [] : [(_error, reply) => reply && replies.push(reply)]),
  );
  let headers;
  call.on('metadata', (received) => (headers = received));
  call.on('data', (reply) => replies.push(reply)).on('error', () => undefined);
  if (requestStream) requests.forEach((request) => call.write(request));
  if (requestStream && halfClose) call.end();
  const done = new Promise((resolve) =>
    call.on('status', (status) => setImmediate(() => resolve({ ...status, headers, replies }))),
  );
  return { call, done };
}
