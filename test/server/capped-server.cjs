// A server that ends itself once its resident memory has passed the cap, which is given in MiB.
const { moduleWith } = require('../support/decorate.cjs');
const { Controller } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { javaInterface, TripleMethod, TripleServer } = require('nestjs-triple');
const { join } = require('node:path');

function checkCap() {
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  if (peak > Number(process.argv[2])) process.exit(console.log(`passed the cap with ${peak} MiB`) ?? 1);
  return peak;
}
setInterval(checkCap, 20);
process.stdin
  .on('data', () => console.log(`within the cap with ${checkCap()} MiB`))
  .on('end', () => process.exit());

class Target {
  unary() {}
  echo() {}
  take() {}
}

const strategy = new TripleServer({
  url: '127.0.0.1:0',
  protoPath: ['echo', 'values'].map((name) => join(__dirname, `../support/fixtures/${name}.proto`)),
  dubbo: true,
  maxReceivingBytes: 64 * 2 ** 20,
  handshakeTimeout: Number(process.argv[3]),
  requestTimeout: Number(process.argv[3]),
});
const AppModule = moduleWith(Target, Controller(), {
  unary: TripleMethod('test.Echo'),
  echo: TripleMethod('test.Values'),
  take: TripleMethod(javaInterface('a.Sink', { take: { params: ['Object'] } })),
});
NestFactory.createMicroservice(AppModule, { strategy, logger: ['error'] }).then(async (app) => {
  await app.listen();
  console.log(`listening on ${strategy.address().port}`);
});
