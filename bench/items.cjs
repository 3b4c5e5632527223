const { once } = require('node:events');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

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
