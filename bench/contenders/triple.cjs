const { callsOf, serveNest } = require('../nest-app.cjs');
const {
  consume,
  TripleClient,
  TripleMethod,
  TripleServer,
  TripleService,
  TripleStream,
} = require('nestjs-triple');
const { dawdle, items, protoPath } = require('../items.cjs');

const streams = { source: items, reading: (work = dawdle) => consume(work) };

exports.serve = async (options) => {
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath, ...options });
  const [download, upload, echo] = [TripleStream(), TripleStream(), TripleStream()];
  await serveNest(
    streams,
    { controller: TripleService('bench.Bench'), unary: TripleMethod(), download, upload, echo },
    { strategy },
  );
  return strategy.address().port;
};

exports.connect = (port, options) =>
  callsOf(
    streams,
    new TripleClient({ url: `127.0.0.1:${port}`, protoPath, ...options }).getService('bench.Bench'),
  );
