// Calls or messages a second. The contenders take turns within each round, so that drift affects them alike.
// An argument picks workloads by a part of their name; CONTENDERS, ROUNDS and ROUND_SECONDS in the environment narrow the run.
const { mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { chart } = require('./chart.cjs');
const { h2load } = require('./h2load.cjs');
const { hardware, startPair } = require('./pair.cjs');
const { median, rateText } = require('./statistics.cjs');

const WARM_UP_ROUNDS = 4;
const ROUNDS = Number(process.env.ROUNDS ?? 7);
const SECONDS = Number(process.env.ROUND_SECONDS ?? 1);
/** The first is what the ratios are to. */
const GRPC = ['nest-grpc', 'triple', 'grpc-js', 'connect', 'bare'];
const EVERYDAY = ['nest-grpc', 'triple', 'triple-grpc'];
const JAVA = ['triple-hessian', 'triple-fastjson2', 'triple-dubbo-hessian', 'triple-dubbo-fastjson2'];
const WORKLOADS = {
  'Order, unary, 64 in flight': {
    isEveryday: true,
    kind: 'unary',
    inFlight: 64,
    contenders: [...EVERYDAY, 'triple-observed', ...JAVA],
  },
  'Order, server stream': { isEveryday: true, kind: 'download', contenders: EVERYDAY },
  'Order, unary, one core': { isEveryday: true, kind: 'unary', inFlight: 64, core: 0, contenders: EVERYDAY },
  'Order, server stream, one core': { isEveryday: true, kind: 'download', core: 0, contenders: EVERYDAY },
  'Unary, 64 in flight': {
    kind: 'unary',
    inFlight: 64,
    contenders: [...GRPC, 'nest-grpc-compat', 'triple-interface', 'triple-dubbo'],
  },
  'Unary, one at a time': { kind: 'unary', inFlight: 1 },
  'Unary, server alone under h2load': { form: 'grpc', inFlight: 64 },
  'Server stream': { kind: 'download' },
  'Client stream': { kind: 'upload' },
  'Bidirectional stream': { kind: 'echo' },
  'Unary, 1 MiB, 4 in flight': {
    kind: 'unary',
    bytes: 2 ** 20,
    inFlight: 4,
    contenders: [...GRPC, 'bare-with-nest'],
  },
  'JSON over HTTP/1.1, server alone': {
    form: 'json',
    inFlight: 64,
    contenders: ['nest-express', 'nest-fastify', 'triple'],
  },
};

const cpuOf = async (pair) => (await pair.usage()).reduce((sum, { cpuMicros }) => sum + cpuMicros, 0);

/** A count is set from the rate of the round before, so that each round takes about as long. */
async function measure(pair, workload, lastRate = 2000) {
  const round = { bytes: 32, ...workload, seconds: SECONDS, count: Math.ceil(lastRate * SECONDS) };
  const cpuBefore = await cpuOf(pair);
  const { done, seconds, p50, p99 } = await (workload.form ? h2load(pair.port, round) : pair.run(round));
  return { rate: done / seconds, p50, p99, cpu: ((await cpuOf(pair)) - cpuBefore) / done };
}

async function compare({ contenders: all = GRPC, core, ...workload }) {
  const contenders = all.filter((name) => process.env.CONTENDERS?.split(',').includes(name) ?? true);
  const pairs = await Promise.all(
    contenders.map((name) => startPair(workload.isEveryday ? `everyday/${name}` : name, undefined, core)),
  );
  const rounds = pairs.map(() => []);
  try {
    for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
      for (const [index, pair] of pairs.entries())
        rounds[index].push(await measure(pair, workload, rounds[index].at(-1)?.rate));
    }
  } finally {
    await Promise.all(pairs.map((pair) => pair.stop()));
  }
  return contenders.map((contender, index) => {
    const column = (key, of = index) => rounds[of].slice(WARM_UP_ROUNDS).map((result) => result[key]);
    const [rate, p50, p99, cpu] = ['rate', 'p50', 'p99', 'cpu'].map((key) => median(column(key)));
    return { contender, rate, p50, p99, cpu, rates: column('rate'), ratio: rate / median(column('rate', 0)) };
  });
}

function format({ contender, rates, ratio, p50, p99, cpu }) {
  const latency = p50 ? `${p50.toFixed(2)} / ${p99.toFixed(2)}` : '';
  return `${contender} | ${rateText(rates)} | ${ratio.toFixed(2)}× | ${latency} | ${cpu.toFixed(1)}`;
}

async function main() {
  console.log(
    `${hardware}\n\n| Workload | Transport | Per second (range) | Ratio | p50 / p99, ms | CPU each, µs |\n|---|---|---|---|---|---|`,
  );
  const results = [];
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    if (!name.includes(process.argv[2] ?? '')) continue;
    const rows = await compare(workload);
    rows.forEach((row, index) => console.log(`| ${index === 0 ? name : ''} | ${format(row)} |`));
    results.push({ name, rows });
  }
  const folder = join(__dirname, '../.cache');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'speed.svg'), chart(results));
  console.log('\nThe chart is in .cache/speed.svg');
}

void main();
