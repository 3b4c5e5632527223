// Peak growth of each process while a fast producer feeds a slow reader.
const { setTimeout: sleep } = require('node:timers/promises');
const { hardware, startPair } = require('./pair.cjs');

const MIB = 2 ** 20;
const BYTES = 16 * 1024;
/** A contender that grows this much is stopped. */
const CAP_MIB = 2048;

async function measure(contender, kind, gib) {
  const pair = await startPair(contender);
  try {
    await pair.run({ kind, bytes: BYTES, count: 16 });
    const before = await pair.usage();
    let outcome;
    pair.run({ kind, bytes: BYTES, count: (gib * 1024 * MIB) / BYTES, slowly: true }).then(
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
    } while (!outcome);
    console.log(`| ${contender} | ${kind} | ${gib} GiB | ${growth[0]} MiB | ${growth[1]} MiB | ${outcome} |`);
  } finally {
    pair.stop();
  }
}

async function main() {
  console.log(
    `${hardware}\n\n| Transport | Direction | Sent | Server grew | Client grew | Outcome |\n|---|---|---|---|---|---|`,
  );
  for (const contender of ['triple', 'nest-grpc']) {
    for (const kind of ['download', 'upload']) for (const gib of [1, 10]) await measure(contender, kind, gib);
  }
}

void main();
