// Cancels an upload that its own handler reads in a promise that nobody awaits, and then leaves a rejection unhandled.
const { moduleWith } = require('../support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { TripleClient, TripleServer, TripleService, TripleStream } = require('nestjs-triple');
const { concat, NEVER } = require('rxjs');

const [protoPath, ownHandler] = process.argv.slice(2);
let call;

function onOwnRejection({ message }) {
  console.log(`handled ${message}`);
  setTimeout(() => process.exit(0), 100);
}

function goOn() {
  console.log('survived');
  if (ownHandler) process[ownHandler]('unhandledRejection', onOwnRejection);
  Promise.reject(new Error('unrelated'));
}

class Careless {
  bidi(notes) {
    notes.forEach(() => call.unsubscribe()).finally(() => setTimeout(goOn, 10));
    return NEVER;
  }
}

async function main() {
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath });
  const module = moduleWith(Careless, TripleService('test.Echo'), { bidi: TripleStream() });
  await (await NestFactory.createMicroservice(module, { strategy, logger: false })).listen();
  const echo = new TripleClient({ url: `127.0.0.1:${strategy.address().port}`, protoPath }).getService(
    'test.Echo',
  );
  call = echo.bidi(concat([{}], NEVER)).subscribe();
  setTimeout(() => process.exit(0), 60_000);
}

main();
