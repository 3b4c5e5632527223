const { moduleWith } = require('../test/support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { count, lastValueFrom, map, tap } = require('rxjs');

// The Nest transports differ only in `source`, which turns a request into its stream of items,
// and in `reading`, the operator that does the reader's work.

/** Serves the benchmark's controller. `decorators` has one for the class and one for each method that is to be served. */
exports.serveNest = async ({ source, reading }, { controller, ...decorators }, options) => {
  class Bench {
    unary(item) {
      return item;
    }
    nested(tree) {
      return tree;
    }
    download(request) {
      return source(request);
    }
    upload(uploaded) {
      return uploaded.pipe(
        reading(),
        count(),
        map((total) => ({ count: total })),
      );
    }
    echo(received) {
      return received;
    }
  }
  const module = moduleWith(Bench, controller, decorators);
  await (await NestFactory.createMicroservice(module, { ...options, logger: ['error'] })).listen();
};

exports.callsOf = ({ source, reading }, stub) => ({
  unary: (item) => lastValueFrom(stub.unary(item)),
  download: (request, onItem) => lastValueFrom(stub.download(request).pipe(reading(onItem))),
  upload: (request) => lastValueFrom(stub.upload(source(request))),
  echo: (request, onItem) => lastValueFrom(stub.echo(source(request)).pipe(tap(onItem))),
});
