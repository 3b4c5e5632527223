// One side of one contender, in a process of its own. It runs the commands that its parent sends.
const { dawdle } = require('./items.cjs');
const { isOrder, ORDER } = require('./order.cjs');
const { percentiles } = require('./statistics.cjs');

const contender = require(`./contenders/${process.argv[2]}.cjs`);
let client;
process.on('disconnect', () => process.exit());

function check(condition, what) {
  if (!condition) throw new Error(`Wrong reply: ${what}`);
}

/** Makes and checks the messages of a workload: the everyday order, or items of so many bytes. */
function messagesOf({ isEveryday, bytes, pause }) {
  if (isEveryday) return { make: (count) => ({ ...(contender.order ?? ORDER), count }), isRight: isOrder };
  const data = Buffer.alloc(bytes, 7);
  return {
    make: (count) => ({ count, data, pause }),
    isRight: (item, count) => item.count === count && item.data.length === bytes,
  };
}

async function unary({ inFlight, seconds, ...workload }) {
  const { make, isRight } = messagesOf(workload);
  const latencies = [];
  const end = performance.now() + seconds * 1000;
  const loop = async () => {
    for (let start; (start = performance.now()) < end;) {
      const count = latencies.length;
      check(isRight(await client.unary(make(count)), count), 'unary');
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: inFlight }, loop));
  return { done: latencies.length, ...percentiles(latencies) };
}

async function stream({ kind, count, ...workload }) {
  const { make, isRight } = messagesOf({ pause: 0, ...workload });
  let done = 0;
  const reply = await client[kind](make(count), (item) => {
    check(isRight(item, done++), `${kind} item`);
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
