// Our server beside Dubbo Java's, each alone on the first core, with the load coming from the last. It needs Linux and two cores.
// An argument picks a protocol; CONTENDERS, ROUNDS, ROUND_SECONDS and JAVA_WARM_UP_SECONDS in the environment narrow the run.
const { execFileSync } = require('node:child_process');
const { readFileSync } = require('node:fs');
const { cpus } = require('node:os');
const { dubboLoad } = require('./java/dubbo-load.cjs');
const { buildJavaProvider, startJavaProvider } = require('./java/java-provider.cjs');
const { tripleLoad } = require('./java/triple-load.cjs');
const { hardware, startServer } = require('./pair.cjs');
const { median, rateText } = require('./statistics.cjs');

const ROUNDS = Number(process.env.ROUNDS ?? 11);
const SECONDS = Number(process.env.ROUND_SECONDS ?? 1);
const COLD_SECONDS = 10 * SECONDS;
/** On one core, the JVM's compiler competes with the calls, and so takes minutes to finish. */
const JAVA_WARM_UP_SECONDS = Number(process.env.JAVA_WARM_UP_SECONDS ?? 150);
const [SERVER_CORE, LOAD_CORE] = [0, cpus().length - 1];
const IN_FLIGHT = 64;

/** The first contender is what the ratios are to. Options for Node follow a contender's name. */
const PROTOCOLS = {
  tri: {
    label: 'Triple',
    load: tripleLoad,
    contenders: [
      'java',
      'triple-hessian',
      'triple-hessian --max-old-space-size=256',
      'bare',
      'bare-with-nest',
    ],
  },
  dubbo: { label: 'dubbo://', load: dubboLoad, contenders: ['java', 'triple-dubbo-hessian'] },
};

const residentMib = (pid) =>
  Math.round(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);

/** A count is set from the rate of the round before, so that each round takes about as long. */
async function round(server) {
  const result = await server.load({ inFlight: IN_FLIGHT, count: Math.ceil(server.lastRate * SECONDS) });
  server.lastRate = result.done / result.seconds;
  return { ...result, rate: server.lastRate };
}

/** Loads a server for so long, and gives its mean rate. */
async function loadFor(server, wanted) {
  let [done, seconds] = [0, 0];
  while (seconds < wanted) {
    const result = await round(server);
    done += result.done;
    seconds += result.seconds;
  }
  return done / seconds;
}

async function warmUp(server, { load }) {
  server.load = await load(server.port);
  server.startSeconds = (performance.now() - server.startedAt) / 1000;
  server.startMib = residentMib(server.pid);
  server.coldRate = await loadFor(server, COLD_SECONDS);
  if (server.name === 'java') await loadFor(server, JAVA_WARM_UP_SECONDS - COLD_SECONDS);
}

async function compare(protocol) {
  const { label, contenders } = PROTOCOLS[protocol];
  const servers = [];
  try {
    for (const name of contenders.filter(
      (each) => process.env.CONTENDERS?.split(',').includes(each) ?? true,
    )) {
      const [contender, ...flags] = name.split(' ');
      const startedAt = performance.now();
      const started = await (name === 'java'
        ? startJavaProvider(protocol, SERVER_CORE)
        : startServer(`everyday/${contender}`, SERVER_CORE, flags));
      servers.push({ ...started, name, startedAt, lastRate: 200, rounds: [] });
      await warmUp(servers.at(-1), PROTOCOLS[protocol]);
    }
    for (let index = 0; index < ROUNDS; index++)
      for (const server of servers) server.rounds.push(await round(server));
    servers.forEach((server, index) =>
      console.log(`| ${index === 0 ? label : ''} | ${format(server, servers[0])} |`),
    );
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

function format(server, first) {
  const column = ({ rounds }, key) => rounds.map((each) => each[key]);
  return [
    server.name,
    rateText(column(server, 'rate')),
    (median(column(server, 'rate')) / median(column(first, 'rate'))).toFixed(2),
    median(column(server, 'p99')).toFixed(1),
    Math.round(server.coldRate).toLocaleString('en'),
    server.startSeconds.toFixed(1),
    `${server.startMib} → ${residentMib(server.pid)}`,
  ].join(' | ');
}

async function main() {
  buildJavaProvider();
  execFileSync('taskset', ['-acp', LOAD_CORE, process.pid].map(String));
  console.log(
    `${hardware}\n\n| Protocol | Server | Calls a second (range) | Ratio | p99, ms | Cold rate | First reply, s | Resident, MiB |\n|---|---|---|---|---|---|---|---|`,
  );
  for (const protocol of process.argv[2] ? [process.argv[2]] : Object.keys(PROTOCOLS))
    await compare(protocol);
}

void main();
