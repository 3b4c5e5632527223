const { moduleWith } = require('../../test/support/decorate.cjs');
const { Controller } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { ClientProxyFactory, GrpcMethod, GrpcStreamMethod, Transport } = require('@nestjs/microservices');
const { once } = require('node:events');
const { createServer } = require('node:net');
const { concatMap, count, from, lastValueFrom, map, of, tap } = require('rxjs');
const { dawdle, protoPath, pushedItems } = require('../items.cjs');

// The transport cannot slow a source down, so its limit on pending replies is lifted and sources push in bursts.
const optionsFor = (port) => ({
  transport: Transport.GRPC,
  options: {
    url: `127.0.0.1:${port}`,
    package: 'bench',
    protoPath,
    loader: { defaults: true },
    maxPendingResponses: Infinity,
  },
});
const pushed = (request) => from(pushedItems(request, request.data.length > 65_536 ? 1 : 64));
const awaiting = (work) => concatMap((item) => work(item) ?? of(undefined));

class Bench {
  unary(item) {
    return item;
  }
  download(request) {
    return pushed(request);
  }
  upload(uploaded) {
    const read = awaiting(dawdle);
    return uploaded.pipe(
      read,
      count(),
      map((total) => ({ count: total })),
    );
  }
  echo(received) {
    return received;
  }
}

exports.serve = async () => {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const methods = {
    unary: GrpcMethod(),
    download: GrpcMethod(),
    upload: GrpcStreamMethod(),
    echo: GrpcStreamMethod(),
  };
  const module = moduleWith(Bench, Controller(), methods);
  await (await NestFactory.createMicroservice(module, { ...optionsFor(port), logger: ['error'] })).listen();
  return port;
};

exports.connect = (port) => {
  const bench = ClientProxyFactory.create(optionsFor(port)).getService('Bench');
  return {
    unary: (item) => lastValueFrom(bench.unary(item)),
    download: (request, onItem) => lastValueFrom(bench.download(request).pipe(awaiting(onItem))),
    upload: (request) => lastValueFrom(bench.upload(pushed(request))),
    echo: (request, onItem) => lastValueFrom(bench.echo(pushed(request)).pipe(tap(onItem))),
  };
};
