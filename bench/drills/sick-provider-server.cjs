// One provider of the drill, in a process of its own. Its parent sends it the fault to show.
const { moduleWith } = require('../../test/support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { TripleMethod, TripleServer, TripleService } = require('nestjs-triple');
const { setTimeout: sleep } = require('node:timers/promises');
const { protoPath } = require('../items.cjs');

const SLOW_MS = 2000;
let fault;

class Bench {
  unary(item) {
    if (fault === 'throwing') throw new Error('The database is gone');
    return fault === 'slow' ? sleep(SLOW_MS, item) : item;
  }
}

async function main() {
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath });
  const module = moduleWith(Bench, TripleService('bench.Bench'), { unary: TripleMethod() });
  await (await NestFactory.createMicroservice(module, { strategy, logger: false })).listen();
  process.on('disconnect', () => process.exit());
  process.on('message', (given) => process.send((fault = given)));
  process.send(strategy.address().port);
}

void main();
