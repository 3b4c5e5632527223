const { createFileRegistry, fromBinary } = require('@bufbuild/protobuf');
const { FileDescriptorSetSchema } = require('@bufbuild/protobuf/wkt');
const { createClient } = require('@connectrpc/connect');
const { connectNodeAdapter, createGrpcTransport } = require('@connectrpc/connect-node');
const { createServer } = require('node:http2');
const { loadSync } = require('protobufjs');
const { FileDescriptorSet } = require('protobufjs/ext/descriptor.js');
const { items, listen, protoPath } = require('../../items.cjs');

// What generated code would hold. protobufjs leaves the names of fields' types relative, and Connect wants them whole.
const set = loadSync(protoPath).resolveAll().toDescriptor('proto3');
for (const field of set.file[0].messageType.flatMap(({ field }) => field))
  if (field.typeName) field.typeName = `.bench.${field.typeName}`;
const descriptors = FileDescriptorSet.encode(set).finish();
const Bench = createFileRegistry(fromBinary(FileDescriptorSetSchema, descriptors)).getService('bench.Bench');

async function* asyncItems(request) {
  yield* items(request);
}

async function readAll(replies, onItem) {
  for await (const item of replies) onItem(item);
}

exports.serve = () => {
  const handlers = {
    unary: (item) => item,
    download: asyncItems,
    async upload(uploaded) {
      let count = 0;
      await readAll(uploaded, () => count++);
      return { count };
    },
    echo: (received) => received,
  };
  return listen(createServer(connectNodeAdapter({ routes: (router) => router.service(Bench, handlers) })));
};

exports.connect = (port) => {
  const bench = createClient(Bench, createGrpcTransport({ baseUrl: `http://127.0.0.1:${port}` }));
  return {
    unary: (item) => bench.unary(item),
    download: (request, onItem) => readAll(bench.download(request), onItem),
    upload: (request) => bench.upload(asyncItems(request)),
    echo: (request, onItem) => readAll(bench.echo(asyncItems(request)), onItem),
  };
};
