// What ten times the work costs, in the CPU time of each process.
const { hardware, startPair } = require('./pair.cjs');
const { median } = require('./statistics.cjs');

const ROUNDS = 5;
/** The smaller run is repeated, so that both sizes do the same work in all and meet as many collections. */
const FACTOR = 10;
const SCENARIOS = [
  ['streams', 'Open streams, 10 messages each', 1000],
  ['connections', 'Connections, 10 calls each', 100],
  ['providers', 'Providers, 10 calls each', 100],
  ['bytes', 'Bytes in a message', 800_000],
  ['parts', 'Nested messages in a message', 10_000],
  ['grpcChunks', 'Bytes in 16-byte chunks, gRPC', 100_000],
  ['jsonChunks', 'Bytes in 16-byte chunks, JSON over HTTP/1.1', 100_000],
];

async function cpuMs(pair, scenario, size, repeats) {
  const before = await pair.usage();
  for (let run = 0; run < repeats; run++) await pair.run({ scenario, size });
  return (await pair.usage()).map(
    ({ cpuMicros }, side) => (cpuMicros - before[side].cpuMicros) / 1000 / repeats,
  );
}

async function measure(scenario, name, size) {
  const pair = await startPair('triple-growth');
  const rounds = [];
  try {
    for (let round = 0; round <= ROUNDS; round++)
      rounds.push([await cpuMs(pair, scenario, size, FACTOR), await cpuMs(pair, scenario, size * FACTOR, 1)]);
  } finally {
    await pair.stop();
  }
  const cells = [0, 1].map((side) => {
    // The first round warms up.
    const [small, large] = [0, 1].map((run) => median(rounds.slice(1).map((round) => round[run][side])));
    return `${small.toFixed(0)} → ${large.toFixed(0)} ms | ${(large / small).toFixed(1)}×`;
  });
  console.log(
    `| ${name} | ${[size, size * FACTOR].map((each) => each.toLocaleString('en')).join(' → ')} | ${cells.join(' | ')} |`,
  );
}

async function main() {
  console.log(
    `${hardware}\n\n| What grows | Size | Server CPU | Ratio | Client CPU | Ratio |\n|---|---|---|---|---|---|`,
  );
  for (const scenario of SCENARIOS)
    if (scenario[1].includes(process.argv[2] ?? '')) await measure(...scenario);
}

void main();
