const { join } = require('node:path');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');

exports.protoPath = join(__dirname, 'bench.proto');

/** `count` numbered items. */
exports.items = function* ({ count, data, pause }) {
  for (let index = 0; index < count; index++) yield { count: index, data, pause };
};

/** The same, for a transport that cannot pull: it lets the event loop turn after each `burst`. */
exports.pushedItems = async function* (request, burst) {
  for (const item of exports.items(request)) {
    yield item;
    if (item.count % burst === burst - 1) await turn();
  }
};

/** The reader's work, if the item asks for any. */
exports.dawdle = (item) => (item.pause && item.count % 16 === 15 ? sleep(item.pause) : undefined);
