// The ceiling: gRPC framing on node:http2 and protobufjs, with no checks, limits, errors or routing.
const { once } = require('node:events');
const { connect, createServer } = require('node:http2');
const { loadSync, Writer } = require('protobufjs');
const { items, listen, protoPath } = require('../items.cjs');

const Item = loadSync(protoPath).lookupType('bench.Item');
const BATCH_BYTES = 64 * 1024;
const OPTIONS = { settings: { initialWindowSize: 2 ** 20 }, maxSessionMemory: 1024 };
const CONNECTION_WINDOW = 4 * 2 ** 20;

function frame(batch) {
  const writer = Writer.create();
  const starts = batch.map((item) => {
    const start = writer.pos;
    Item.encode(item, writer.uint32(0).fixed32(0));
    return start;
  });
  const bytes = writer.finish();
  starts.forEach((start, index) =>
    bytes.writeUInt32BE((starts[index + 1] ?? bytes.length) - start - 5, start + 1),
  );
  return bytes;
}

/** Calls back with the items that each chunk completes. */
function read(stream, onBatch) {
  let [chunks, held, needed] = [[], 0, 5];
  return stream.on('data', (chunk) => {
    chunks.push(chunk);
    if ((held += chunk.length) < needed) return;
    const [bytes, batch] = [chunks.length === 1 ? chunk : Buffer.concat(chunks), []];
    let offset = 0;
    while ((needed = 5 + (held - offset < 5 ? 0 : bytes.readUInt32BE(offset + 1))) <= held - offset) {
      batch.push(Item.decode(bytes.subarray(offset + 5, (offset += needed))));
    }
    held -= offset;
    chunks = held > 0 ? [bytes.subarray(offset)] : [];
    if (batch.length > 0) onBatch(batch);
  });
}

async function writeAll(stream, request) {
  let batch = [];
  for (const item of items(request)) {
    if (batch.push(item) * (item.data.length + 10) < BATCH_BYTES) continue;
    if (!stream.write(frame(batch))) await once(stream, 'drain');
    batch = [];
  }
  stream.end(frame(batch));
}

const HANDLERS = {
  '/bench.Bench/Unary': (stream) => read(stream, (batch) => stream.end(frame(batch))),
  '/bench.Bench/Download': (stream) => read(stream, ([request]) => writeAll(stream, request)),
  '/bench.Bench/Upload'(stream) {
    let count = 0;
    read(stream, (batch) => (count += batch.length)).on('end', () => stream.end(frame([{ count }])));
  },
  '/bench.Bench/Echo': (stream) =>
    read(stream, (batch) => stream.write(frame(batch))).on('end', () => stream.end()),
};

exports.serve = () => {
  const server = createServer(OPTIONS).on('session', (session) =>
    session.setLocalWindowSize(CONNECTION_WINDOW),
  );
  server.on('stream', (stream, headers) => {
    stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true, sendDate: false });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).on('error', () => undefined);
    HANDLERS[headers[':path']](stream);
  });
  return listen(server);
};

exports.connect = (port) => {
  const session = connect(`http://127.0.0.1:${port}`, OPTIONS, () =>
    session.setLocalWindowSize(CONNECTION_WINDOW),
  );
  const call = (method, send, onItem) =>
    new Promise((resolve) => {
      let last;
      const stream = session.request({
        ':method': 'POST',
        ':path': `/bench.Bench/${method}`,
        'content-type': 'application/grpc',
      });
      read(stream, (batch) => batch.forEach((item) => onItem?.(item) ?? (last = item))).on('end', () =>
        resolve(last),
      );
      send(stream);
    });
  return {
    unary: (item) => call('Unary', (stream) => stream.end(frame([item]))),
    download: (request, onItem) => call('Download', (stream) => stream.end(frame([request])), onItem),
    upload: (request) => call('Upload', (stream) => writeAll(stream, request)),
    echo: (request, onItem) => call('Echo', (stream) => writeAll(stream, request), onItem),
  };
};
