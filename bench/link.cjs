// One stream over a long link: default windows against windows opened by hand. ROUND_TRIP is in ms.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { longLink } = require('../test/support/long-link.cjs');
const { items, listen, protoPath } = require('./items.cjs');
const { hardware } = require('./pair.cjs');
const { median } = require('./statistics.cjs');

const MIB = 2 ** 20;
const ROUND_TRIP = Number(process.env.ROUND_TRIP ?? 100);
const ROUNDS = Number(process.env.ROUNDS ?? 3);
const REQUEST = { count: 2 ** 16, data: Buffer.alloc(MIB / 16) };
const BY_HAND = 'fixed at 32 and 64 MiB';
const WINDOWS = {
  default: {},
  'fixed at 1 and 4 MiB': { streamWindow: MIB, connectionWindow: 4 * MIB },
  [BY_HAND]: { streamWindow: 32 * MIB, connectionWindow: 64 * MIB },
};

/** The server if it is given no port, else the client. Its reader stops for good when it is told to. */
async function runSide({ windows, port, direction }) {
  const { consume, TripleClient, TripleServer, TripleService, TripleStream } = require('nestjs-triple');
  const { callsOf, serveNest } = require('./nest-app.cjs');
  let stall;
  process.on('disconnect', () => process.exit()).on('message', () => (stall = new Promise(() => undefined)));
  const streams = { source: items, reading: () => consume(() => stall) };
  if (port) {
    const client = new TripleClient({ url: `127.0.0.1:${port}`, protoPath, ...windows });
    const stub = client.getService('bench.Bench');
    process.send('calling');
    return callsOf(streams, stub)[direction](REQUEST);
  }
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath, ...windows });
  const decorators = {
    controller: TripleService('bench.Bench'),
    download: TripleStream(),
    upload: TripleStream(),
  };
  await serveNest(streams, decorators, { strategy });
  process.send(strategy.address().port);
}

async function startSide(orders) {
  const child = fork(__filename, [JSON.stringify(orders)]);
  const [answer] = await once(child, 'message');
  return { child, answer };
}

async function measure(direction, windows) {
  const server = await startSide({ windows });
  const link = longLink(server.answer, ROUND_TRIP);
  const client = await startSide({ windows, direction, port: await listen(link.server) });
  async function over(ms) {
    const [start, before] = [performance.now(), link.delivered[direction]];
    await sleep(ms);
    const mib = (link.delivered[direction] - before) / MIB;
    return { mib, rate: (mib * 1000) / (performance.now() - start) };
  }
  await sleep(1500);
  const [early, steady] = [await over(500), await over(2000)];
  (direction === 'download' ? client : server).child.send('stall');
  const stalled = await over(1000 + 5 * ROUND_TRIP);
  for (const { child } of [client, server]) {
    child.disconnect();
    await once(child, 'exit');
  }
  link.server.close();
  return { early: early.rate, steady: steady.rate, stalled: stalled.mib };
}

async function main() {
  console.log(`${hardware}, a round trip of ${ROUND_TRIP} ms, medians of ${ROUNDS}\n`);
  console.log(
    '| Direction | Windows | MiB/s, 1.5 to 2 s | Share of the hand-opened rate | MiB/s, 2 to 4 s | MiB sent once the reader stops |',
  );
  console.log('|---|---|---|---|---|---|');
  for (const direction of ['download', 'upload']) {
    const runs = Object.fromEntries(Object.keys(WINDOWS).map((name) => [name, []]));
    for (let round = 0; round < ROUNDS; round++)
      for (const name in WINDOWS) runs[name].push(await measure(direction, WINDOWS[name]));
    const figure = (name, key) => median(runs[name].map((run) => run[key]));
    for (const name in WINDOWS) {
      const [early, steady, stalled] = ['early', 'steady', 'stalled'].map((key) =>
        figure(name, key).toFixed(1),
      );
      const share = Math.round((100 * figure(name, 'early')) / figure(BY_HAND, 'steady'));
      console.log(`| ${direction} | ${name} | ${early} | ${share}% | ${steady} | ${stalled} |`);
    }
  }
}

void (process.argv[2] ? runSide(JSON.parse(process.argv[2])) : main());
