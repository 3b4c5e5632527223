// A provider whose handler needs a database that onModuleDestroy closes. It answers once the server has begun to stop.
const { moduleWith } = require('../support/decorate.cjs');
const { setTimeout: sleep } = require('node:timers/promises');
const { NestFactory } = require('@nestjs/core');
const { enableGracefulShutdown, TripleMethod, TripleServer, TripleService } = require('nestjs-triple');
const { GrpcCompatServer } = require('nestjs-triple/grpc');

const [protoPath, kind] = process.argv.slice(2);
const signalled = new Promise((resolve) => process.once('SIGTERM', resolve));
let isOpen = true;

class Echo {
  async unary() {
    console.log('running');
    await signalled;
    await sleep(100);
    return { text: isOpen ? 'open' : 'closed' };
  }

  onModuleDestroy() {
    isOpen = false;
    console.log('destroyed');
  }

  onApplicationShutdown(signal) {
    console.log(`shut down by ${signal}`);
  }
}

async function main() {
  const options = { url: '127.0.0.1:0', protoPath };
  const strategy =
    kind === 'compat'
      ? new GrpcCompatServer({ ...options, package: 'test', gracefulShutdown: true })
      : new TripleServer(options);
  const module = moduleWith(Echo, TripleService('test.Echo'), { unary: TripleMethod() });
  if (kind === 'hybrid') {
    const app = enableGracefulShutdown(await NestFactory.create(module, { logger: false }));
    app.connectMicroservice({ strategy });
    await app.startAllMicroservices();
    await app.listen(0, '127.0.0.1');
  } else {
    const app = await NestFactory.createMicroservice(module, { strategy, logger: false });
    await app.listen();
    enableGracefulShutdown(app);
  }
  console.log(`port ${strategy.address().port}`);
  setTimeout(() => process.exit(1), 60_000);
}

main();
