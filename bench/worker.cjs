// One side of one contender, in a process of its own. It runs the commands that its parent sends.
const { dawdle } = require('./items.cjs');
const { percentiles } = require('./statistics.cjs');

const contender = require(`./contenders/${process.argv[2]}.cjs`);
let client;
process.on('disconnect', () => process.exit());

function check(condition, what) {
  if (!condition) throw new Error(`Wrong reply: ${what}`);
}

async function unary({ bytes, inFlight, seconds }) {
  const data = Buffer.alloc(bytes, 7);
  const latencies = [];
  const end = performance.now() + seconds * 1000;
  const loop = async () => {
    for (let start; (start = performance.now()) < end;) {
      const count = latencies.length;
      const reply = await client.unary({ count, data });
      check(reply.count === count && reply.data.length === bytes, 'unary');
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: inFlight }, loop));
  return { done: latencies.length, ...percentiles(latencies) };
}

async function stream({ kind, bytes, count, pause = 0 }) {
  let done = 0;
  const reply = await client[kind]({ count, data: Buffer.alloc(bytes, 7), pause }, (item) => {
    check(item.count === done++ && item.data.length === bytes, `${kind} item`);
    return dawdle(item);
  });
  check((kind === 'upload' ? reply.count : done) === count, `${kind} count`);
  return { done: count };
}

const commands = {
  serve: (options) => contender.serve(options),
  connect: ({ port, options }) => void (client = contender.connect?.(port, options)),
  async run(workload) {
    if (workload.scenario) return void (await client[workload.scenario](workload.size));
    const start = performance.now();
    const result = await (workload.kind === 'unary' ? unary : stream)(workload);
    return { ...result, seconds: (performance.now() - start) / 1000 };
  },
  usage() {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    return { cpuMicros: userCPUTime + systemCPUTime, peakRss: maxRSS * 1024 };
  },
};

process.on('message', async ({ id, command, argument }) => {
  try {
    process.send({ id, result: await commands[command](argument) });
  } catch (error) {
    process.send({ id, error: error.message });
  }
});
