const grpc = require('@grpc/grpc-js');
const { loadSync } = require('@grpc/proto-loader');
const { Readable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { promisify } = require('node:util');
const { items, protoPath } = require('../items.cjs');

const { Bench } = grpc.loadPackageDefinition(loadSync(protoPath, { defaults: true })).bench;
const readAll = (call, onItem) =>
  new Promise((resolve, reject) => call.on('data', onItem).on('end', resolve).on('error', reject));

exports.serve = () => {
  const server = new grpc.Server();
  server.addService(Bench.service, {
    unary: (call, reply) => reply(null, call.request),
    download: (call) => Readable.from(items(call.request)).pipe(call),
    upload(call, reply) {
      let count = 0;
      call.on('data', () => count++).on('end', () => reply(null, { count }));
    },
    echo: (call) => call.pipe(call),
  });
  return promisify(server.bindAsync.bind(server))('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
};

exports.connect = (port) => {
  const client = new Bench(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
  return {
    unary: promisify(client.unary.bind(client)),
    download: (request, onItem) => readAll(client.download(request), onItem),
    upload: (request) =>
      new Promise((resolve, reject) =>
        pipeline(
          items(request),
          client.upload((error, reply) => (error ? reject(error) : resolve(reply))),
        ).catch(reject),
      ),
    echo: (request, onItem) => readAll(Readable.from(items(request)).pipe(client.echo()), onItem),
  };
};
