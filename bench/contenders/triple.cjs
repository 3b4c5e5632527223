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

exports.start = async () => {
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath });
  const [download, upload, echo] = [TripleStream(), TripleStream(), TripleStream()];
  await serveNest(
    streams,
    {
      controller: TripleService('bench.Bench'),
      unary: TripleMethod(),
      nested: TripleMethod(),
      download,
      upload,
      echo,
    },
    { strategy },
  );
  return strategy;
};

exports.serve = async () => (await exports.start()).address().port;

exports.connect = (port) =>
  callsOf(streams, new TripleClient({ url: `127.0.0.1:${port}`, protoPath }).getService('bench.Bench'));
