// Peak growth of each process while a fast producer feeds a slow reader.
const { setTimeout: sleep } = require('node:timers/promises');
const { hardware, startPair } = require('./pair.cjs');

const MIB = 2 ** 20;
const BYTES = 16 * 1024;
/** A contender that grows this much is stopped. */
const CAP_MIB = 2048;

const RUNS = [
  { name: '100 a second, for 4 s', gib: 10, pause: 160, seconds: 4 },
  { name: '1 GiB', gib: 1, pause: 1, seconds: 300 },
  { name: '10 GiB', gib: 10, pause: 1, seconds: 300 },
];

async function measure(contender, kind, { name, gib, pause, seconds }) {
  const pair = await startPair(contender, { isSlowReader: true });
  try {
    await pair.run({ kind, bytes: BYTES, count: 16 });
    const before = await pair.usage();
    const end = Date.now() + seconds * 1000;
    let outcome;
    pair.run({ kind, bytes: BYTES, count: (gib * 1024 * MIB) / BYTES, pause }).then(
      () => (outcome ??= 'completed'),
      (error) => (outcome ??= error.message),
    );
    let growth;
    do {
      await sleep(250);
      growth = (await pair.usage()).map(({ peakRss }, side) =>
        Math.round((peakRss - before[side].peakRss) / MIB),
      );
      if (Math.max(...growth) > CAP_MIB) outcome ??= 'stopped at the cap';
      if (Date.now() > end) outcome ??= 'stopped on time';
    } while (!outcome);
    console.log(`| ${contender} | ${kind} | ${name} | ${growth[0]} MiB | ${growth[1]} MiB | ${outcome} |`);
  } finally {
    await pair.stop();
  }
}

async function main() {
  console.log(
    `${hardware}\n\n| Transport | Direction | Read | Server grew | Client grew | Outcome |\n|---|---|---|---|---|---|`,
  );
  for (const contender of ['triple', 'nest-grpc']) {
    for (const kind of ['download', 'upload']) for (const run of RUNS) await measure(contender, kind, run);
  }
}

void main();
