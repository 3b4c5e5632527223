// Calls or messages a second. The contenders take turns within each round, so that drift affects them alike.
const { hardware, startPair } = require('./pair.cjs');

const CONTENDERS = process.env.CONTENDERS?.split(',') ?? ['triple', 'nest-grpc', 'grpc-js'];
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const SECONDS = 1;
const WORKLOADS = {
  'Unary, 64 in flight': { kind: 'unary', bytes: 32, inFlight: 64 },
  'Unary, one at a time': { kind: 'unary', bytes: 32, inFlight: 1 },
  'Server stream': { kind: 'download', bytes: 32 },
  'Client stream': { kind: 'upload', bytes: 32 },
  'Bidirectional stream': { kind: 'echo', bytes: 32 },
  'Unary, 1 MiB, 4 in flight': { kind: 'unary', bytes: 2 ** 20, inFlight: 4 },
};

const median = (values) => values.toSorted((first, second) => first - second)[values.length >> 1];
const cpuOf = async (pair) => (await pair.usage()).reduce((sum, { cpuMicros }) => sum + cpuMicros, 0);

/** A stream's length is set from the rate of the round before, so that each round takes about as long. */
async function measure(pair, workload, lastRate = 20_000) {
  const cpuBefore = await cpuOf(pair);
  const { done, seconds, p50, p99 } = await pair.run({
    ...workload,
    seconds: SECONDS,
    count: Math.ceil(lastRate * SECONDS),
  });
  return { rate: done / seconds, p50, p99, cpu: ((await cpuOf(pair)) - cpuBefore) / done };
}

async function compare(name, workload) {
  const pairs = await Promise.all(CONTENDERS.map(startPair));
  const rounds = pairs.map(() => []);
  try {
    // The first two rounds warm up.
    for (let round = 0; round < ROUNDS + 2; round++) {
      for (const [index, pair] of pairs.entries())
        rounds[index].push(await measure(pair, workload, rounds[index].at(-1)?.rate));
    }
  } finally {
    pairs.forEach((pair) => pair.stop());
  }
  const column = (index, key) => rounds[index].slice(2).map((result) => result[key]);
  const baseline = median(column(Math.max(0, CONTENDERS.indexOf('nest-grpc')), 'rate'));
  for (const [index, contender] of CONTENDERS.entries()) {
    const rates = column(index, 'rate').map(Math.round);
    const latency =
      workload.kind === 'unary'
        ? ['p50', 'p99'].map((key) => median(column(index, key)).toFixed(2)).join(' / ')
        : '';
    const cells = [
      name,
      contender,
      `${median(rates)} (${Math.min(...rates)}–${Math.max(...rates)})`,
      `${(median(rates) / baseline).toFixed(2)}×`,
      latency,
      median(column(index, 'cpu')).toFixed(1),
    ];
    console.log(`| ${cells.join(' | ')} |`);
  }
}

async function main() {
  console.log(
    `${hardware}\n\n| Workload | Transport | Per second (range) | Ratio | p50 / p99, ms | CPU each, µs |\n|---|---|---|---|---|---|`,
  );
  for (const [name, workload] of Object.entries(WORKLOADS))
    if (name.includes(process.argv[2] ?? '')) await compare(name, workload);
}

void main();
