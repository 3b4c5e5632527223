const { once } = require('node:events');
const { createServer } = require('node:net');
const { join } = require('node:path');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');

const BURST = 64;

exports.protoPath = join(__dirname, 'bench.proto');

/** `count` numbered items. */
exports.items = function* ({ count, data, pause }) {
  for (let index = 0; index < count; index++) yield { count: index, data, pause };
};

/** The reader's work, if the item asks for any. */
exports.dawdle = (item) => (item.pause && item.count % 16 === 15 ? sleep(item.pause) : undefined);

/** Listens on a free loopback port, and gives it. */
exports.listen = async (server) => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
};

exports.freePort = async () => {
  const probe = createServer();
  const port = await exports.listen(probe);
  await once(probe.close(), 'close');
  return port;
};

/** For Nest's gRPC transport, which cannot slow a source down. */
exports.inBursts = async function* (items) {
  for (const item of items) {
    yield item;
    if (item.count % BURST === BURST - 1) await turn();
  }
};
