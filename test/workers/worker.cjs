// A provider for node:cluster or pm2 to run. SERVER_OPTIONS holds its options as JSON. A call takes `count` ms.
const { moduleWith } = require('../support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { enableGracefulShutdown, TripleMethod, TripleServer, TripleService } = require('nestjs-triple');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

class Provider {
  unary({ count }) {
    return sleep(count, { count: process.pid });
  }
}

const protoPath = join(__dirname, '../support/fixtures/echo.proto');
const strategy = new TripleServer({ protoPath, ...JSON.parse(process.env.SERVER_OPTIONS) });
const AppModule = moduleWith(Provider, TripleService('test.Echo'), { unary: TripleMethod() });
NestFactory.createMicroservice(AppModule, { strategy }).then(async (app) => {
  enableGracefulShutdown(app);
  await app.listen();
  console.log(`worker ${process.pid} is on port ${strategy.address().port}`);
  process.send?.('ready');
});
