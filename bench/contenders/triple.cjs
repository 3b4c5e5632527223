const { moduleWith } = require('../../test/support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const {
  consume,
  TripleClient,
  TripleMethod,
  TripleServer,
  TripleService,
  TripleStream,
} = require('nestjs-triple');
const { count, lastValueFrom, map, tap } = require('rxjs');
const { dawdle, items, protoPath } = require('../items.cjs');

class Bench {
  unary(item) {
    return item;
  }
  download(request) {
    return items(request);
  }
  upload(uploaded) {
    const read = consume(dawdle);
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
  const methods = {
    unary: TripleMethod(),
    download: TripleStream(),
    upload: TripleStream(),
    echo: TripleStream(),
  };
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath });
  const module = moduleWith(Bench, TripleService('bench.Bench'), methods);
  await (await NestFactory.createMicroservice(module, { strategy, logger: ['error'] })).listen();
  return strategy.address().port;
};

exports.connect = (port) => {
  const bench = new TripleClient({ url: `127.0.0.1:${port}`, protoPath }).getService('bench.Bench');
  return {
    unary: (item) => lastValueFrom(bench.unary(item)),
    download: (request, onItem) => lastValueFrom(bench.download(request).pipe(consume(onItem))),
    upload: (request) => lastValueFrom(bench.upload(items(request))),
    echo: (request, onItem) => lastValueFrom(bench.echo(items(request)).pipe(tap(onItem))),
  };
};
