const { callsOf, serveNest } = require('../nest-app.cjs');
const { Controller } = require('@nestjs/common');
const { ClientProxyFactory, GrpcMethod, GrpcStreamMethod, Transport } = require('@nestjs/microservices');
const { concatMap, from, of, tap } = require('rxjs');
const { dawdle, freePort, inBursts, items, protoPath } = require('../items.cjs');

// The transport cannot slow a source down, so its limit on pending replies is lifted and sources push in bursts.
const optionsFor = (port) => ({
  url: `127.0.0.1:${port}`,
  package: 'bench',
  protoPath,
  loader: { defaults: true },
  maxPendingResponses: Infinity,
});

const streamsFor = ({ isSlowReader } = {}) => ({
  source: (request) => from(inBursts(items(request))),
  reading: (work = dawdle) => (isSlowReader ? concatMap((item) => work(item) ?? of(undefined)) : tap(work)),
});

/** The application as written for Nest's gRPC transport. Both functions take that transport's options. */
const contender = (serverOptions, clientOptions) => ({
  async serve(options) {
    const port = await freePort();
    const [unary, download, upload, echo] = [
      GrpcMethod(),
      GrpcMethod(),
      GrpcStreamMethod(),
      GrpcStreamMethod(),
    ];
    await serveNest(
      streamsFor(options),
      { controller: Controller(), unary, download, upload, echo },
      serverOptions(optionsFor(port)),
    );
    return port;
  },
  connect: (port, options) =>
    callsOf(
      streamsFor(options),
      ClientProxyFactory.create(clientOptions(optionsFor(port))).getService('Bench'),
    ),
});

const onGrpc = (options) => ({ transport: Transport.GRPC, options });

module.exports = { ...contender(onGrpc, onGrpc), contender };
