import { once } from 'node:events';
import { connect as connectHttp2, createServer as createHttp2Server } from 'node:http2';
import { connect, createServer } from 'node:net';
import { Readable } from 'node:stream';
import protobuf from 'protobufjs';
import { closeAfterTest, ECHO_PROTO } from './app';

export const Note = protobuf.loadSync(ECHO_PROTO).lookupType('test.Note');

export function frame(payload, { flag = 0, length = payload.length } = {}) {
  const prefix = Buffer.alloc(5, flag);
  prefix.writeUInt32BE(length, 1);
  return Buffer.concat([prefix, payload]);
}

export const noteFrame = (note) => frame(Note.encode(note).finish());

export function http2Session(url, options = {}) {
  const session = connectHttp2(`http://${url}`, options).on('error', () => undefined);
  closeAfterTest(() => session.destroy());
  return session;
}

export const grpcHeaders = (method, extra = {}) => ({
  ':method': 'POST',
  ':path': method.startsWith('/') ? method : `/test.Echo/${method}`,
  'content-type': 'application/grpc',
  ...extra,
});

/** One request on bare node:http2. `status` and `message` are gRPC's, wherever they came. */
export async function rawCall(session, headers, body, { end = true } = {}) {
  const stream = session.request(headers).on('error', () => undefined);
  const result = { headers: {}, trailers: {}, chunks: [] };
  stream.on('response', (fields) => (result.headers = fields));
  stream.on('trailers', (fields) => (result.trailers = fields));
  stream.on('data', (chunk) => result.chunks.push(chunk));
  if (body?.[Symbol.asyncIterator]) Readable.from(body).pipe(stream);
  else if (end) stream.end(body);
  else stream.write(body);
  await new Promise((resolve) => stream.on('end', resolve).on('close', resolve));
  const fields = { ...result.headers, ...result.trailers };
  const message = decodeURIComponent(fields['grpc-message'] ?? '');
  return { ...result, body: Buffer.concat(result.chunks), status: Number(fields['grpc-status']), message };
}

/** Listens on loopback until the test ends, and gives `host:port`. */
export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on('connection', (socket) =>
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket))),
  );
  await once(server.listen(port, '127.0.0.1'), 'listening');
  closeAfterTest(() => {
    sockets.forEach((socket) => socket.destroy());
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** A bare HTTP/2 server, for responses that no real peer would send on request. */
export function scriptedServer(onStream, options = {}) {
  const server = createHttp2Server(options);
  server.on('stream', (stream, headers) =>
    onStream(
      stream.on('error', () => undefined),
      headers,
    ),
  );
  return listen(server);
}

export function replyOk(stream, body) {
  stream.respond({ ':status': 200, 'content-type': 'application/grpc' }, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).end(body);
}

/** Forwards TCP to a local server. Each link can be cut or silenced, and `frames` lists the HTTP/2 frames seen. */
export async function relay(targetUrl) {
  const links = [];
  const frames = [];
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(targetUrl.split(':')[1]), noDelay: true });
    const link = {
      isSilent: false,
      cut: () => [client, upstream].forEach((socket) => socket.resetAndDestroy()),
    };
    links.push(link);
    const forward = (from, to, sender, skip) => {
      let pending = Buffer.alloc(0);
      from.on('error', () => undefined).on('close', () => link.isSilent || to.end());
      from.on('data', (chunk) => {
        if (link.isSilent) return;
        to.write(chunk);
        pending = Buffer.concat([pending, chunk]);
        while (pending.length >= skip + 9 && pending.length >= skip + 9 + pending.readUIntBE(skip, 3)) {
          const length = pending.readUIntBE(skip, 3);
          frames.push({
            sender,
            length,
            type: FRAME_TYPES[pending[skip + 3]],
            stream: pending.readUInt32BE(skip + 5),
          });
          pending = pending.subarray(skip + 9 + length);
          skip = 0;
        }
      });
    };
    forward(client, upstream, 'client', PREFACE_BYTES);
    forward(upstream, client, 'server', 0);
    closeAfterTest(() => upstream.destroy());
  });
  return { url: await listen(server), links, frames };
}

const PREFACE_BYTES = 24;
const FRAME_TYPES = [
  'DATA',
  'HEADERS',
  'PRIORITY',
  'RST_STREAM',
  'SETTINGS',
  'PUSH',
  'PING',
  'GOAWAY',
  'WINDOW_UPDATE',
];
