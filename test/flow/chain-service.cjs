// One link of a chain, in a process of its own: a producer, or a gateway if given an upstream address.
const { moduleWith } = require('../support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { TripleClient, TripleMethod, TripleServer, TripleService, TripleStream } = require('nestjs-triple');
const { setTimeout: sleep } = require('node:timers/promises');
const { map } = require('rxjs');

const [protoPath, upstreamUrl] = process.argv.slice(2);
const interceptors = [(_call, next) => sleep(1).then(next)];
const upstream =
  upstreamUrl &&
  new TripleClient({ url: upstreamUrl, protoPath, interceptors, streamWindow: 2 ** 20 }).getService(
    'test.Echo',
  );
let produced = 0;

async function* produce() {
  while (true) yield { count: produced++, data: Buffer.alloc(1024) };
}

class Link {
  unary() {
    return { count: produced };
  }
  serverStream(note) {
    return upstream ? upstream.serverStream(note).pipe(map((reply) => reply)) : produce();
  }
}

const AppModule = moduleWith(Link, TripleService('test.Echo'), {
  unary: TripleMethod(),
  serverStream: TripleStream(),
});
const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath });
NestFactory.createMicroservice(AppModule, { strategy, logger: ['error'] }).then(async (app) => {
  app.useGlobalInterceptors(
    { intercept: (_context, next) => next.handle().pipe(map((reply) => reply)) },
    { intercept: (_context, next) => sleep(1).then(() => next.handle()) },
  );
  await app.listen();
  console.log(`listening on 127.0.0.1:${strategy.address().port}`);
});
