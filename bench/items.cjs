const { join } = require('node:path');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');

exports.protoPath = join(__dirname, 'bench.proto');

/** `count` numbered items. */
exports.items = function* ({ count, data, slowly }) {
  for (let index = 0; index < count; index++) yield { count: index, data, slowly };
};

/** The same, for a transport that cannot pull: it lets the event loop turn after each `burst`. */
exports.pushedItems = async function* (request, burst) {
  for (const item of exports.items(request)) {
    yield item;
    if (item.count % burst === burst - 1) await turn();
  }
};

/** A slow reader's work: a millisecond for every 16 items. */
exports.dawdle = (item) => (item.count % 16 === 15 ? sleep(1) : undefined);
