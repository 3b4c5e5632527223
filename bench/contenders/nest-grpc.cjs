const { callsOf, serveNest } = require('../nest-app.cjs');
const { Controller } = require('@nestjs/common');
const { ClientProxyFactory, GrpcMethod, GrpcStreamMethod, Transport } = require('@nestjs/microservices');
const { once } = require('node:events');
const { createServer } = require('node:net');
const { setImmediate: turn } = require('node:timers/promises');
const { concatMap, from, of, tap } = require('rxjs');
const { dawdle, items, listen, protoPath } = require('../items.cjs');

// The transport cannot slow a source down, so its limit on pending replies is lifted and sources push in bursts.
const BURST = 64;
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

async function* inBursts(request) {
  for (const item of items(request)) {
    yield item;
    if (item.count % BURST === BURST - 1) await turn();
  }
}

const streamsFor = ({ isSlowReader } = {}) => ({
  source: (request) => from(inBursts(request)),
  reading: (work = dawdle) => (isSlowReader ? concatMap((item) => work(item) ?? of(undefined)) : tap(work)),
});

exports.serve = async (options) => {
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const [unary, download, upload, echo] = [
    GrpcMethod(),
    GrpcMethod(),
    GrpcStreamMethod(),
    GrpcStreamMethod(),
  ];
  await serveNest(
    streamsFor(options),
    { controller: Controller(), unary, download, upload, echo },
    optionsFor(port),
  );
  return port;
};

exports.connect = (port, options) =>
  callsOf(streamsFor(options), ClientProxyFactory.create(optionsFor(port)).getService('Bench'));
