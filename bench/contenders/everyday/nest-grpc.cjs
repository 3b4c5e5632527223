const { callsOf, orders, serveOrders } = require('../../orders-app.cjs');
const { Metadata } = require('@grpc/grpc-js');
const { Controller } = require('@nestjs/common');
const { ClientProxyFactory, GrpcMethod, Transport } = require('@nestjs/microservices');
const { from } = require('rxjs');
const { freePort, inBursts } = require('../../items.cjs');
const { HEADERS, protoPath, TIMEOUT } = require('../../order.cjs');

const optionsFor = (port) => ({
  url: `127.0.0.1:${port}`,
  package: 'everyday',
  protoPath,
  loader: { longs: String, enums: String, defaults: true },
  maxPendingResponses: Infinity,
});

function callOptions() {
  const metadata = new Metadata();
  for (const name in HEADERS) metadata.set(name, HEADERS[name]);
  return [metadata, { deadline: Date.now() + TIMEOUT }];
}

/** The application as written for Nest's gRPC transport. Both functions take that transport's options. */
const contender = (serverOptions, createClient) => ({
  async serve() {
    const port = await freePort();
    await serveOrders(
      { header: (metadata, name) => metadata.get(name)[0], source: (order) => from(inBursts(orders(order))) },
      { controller: Controller(), unary: GrpcMethod(), download: GrpcMethod() },
      serverOptions(optionsFor(port)),
    );
    return port;
  },
  connect: (port) => callsOf(createClient(optionsFor(port)).getService('Orders'), callOptions),
});

const onGrpc = (options) => ({ transport: Transport.GRPC, options });

module.exports = { ...contender(onGrpc, (options) => ClientProxyFactory.create(onGrpc(options))), contender };
