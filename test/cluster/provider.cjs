// A provider in a process of its own. It prints each call before running it, and closes when its input ends.
const { moduleWith } = require('../support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { TripleMethod, TripleServer, TripleService } = require('nestjs-triple');
const { writeSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');

class Provider {
  unary({ count }) {
    writeSync(1, `ran ${count}\n`);
    return sleep(20, { count: process.pid });
  }
  idempotent() {
    return sleep(20, { count: process.pid });
  }
}

const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath: process.argv[2] });
const AppModule = moduleWith(Provider, TripleService('test.Echo'), {
  unary: TripleMethod(),
  idempotent: TripleMethod(),
});
NestFactory.createMicroservice(AppModule, { strategy, logger: ['error'] }).then(async (app) => {
  await app.listen();
  process.stdin.resume().on('end', () => app.close());
  console.log(`listening on 127.0.0.1:${strategy.address().port}`);
});
