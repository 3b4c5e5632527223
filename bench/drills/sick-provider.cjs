// One of three providers falls ill. Each client makes 600 calls at 40 a second to the same three, with 1 s for each.
const grpc = require('@grpc/grpc-js');
const { loadSync } = require('@grpc/proto-loader');
const { Logger } = require('@nestjs/common');
const { TripleClient } = require('nestjs-triple');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const { lastValueFrom } = require('rxjs');
const { protoPath } = require('../items.cjs');

const CALLS = Math.ceil(600 * Number(process.env.DRILL_SCALE ?? 1));
const [RATE, TIMEOUT_MS, WARM_UP_CALLS] = [40, 1000, 30];
const FAULTS = ['stopped', 'slow', 'throwing'];

/** At its defaults, grpc-js would judge every 10 s, and eject none of fewer than five providers. */
const OUTLIER_DETECTION = {
  interval: { seconds: 1, nanos: 0 },
  max_ejection_percent: 50,
  failure_percentage_ejection: { threshold: 50, minimum_hosts: 3, request_volume: 5 },
  child_policy: [{ round_robin: {} }],
};

const ours = (options) => (url) => {
  const client = new TripleClient({ url, protoPath, timeout: TIMEOUT_MS, ...options });
  const stub = client.getService('bench.Bench');
  return { call: () => lastValueFrom(stub.unary({})), close: () => client.close() };
};

function grpcJs(urls) {
  const { Bench } = grpc.loadPackageDefinition(loadSync(protoPath)).bench;
  const config = JSON.stringify({ loadBalancingConfig: [{ outlier_detection: OUTLIER_DETECTION }] });
  const client = new Bench(`ipv4:${urls}`, grpc.credentials.createInsecure(), {
    'grpc.service_config': config,
  });
  const unary = promisify(client.unary.bind(client));
  return { call: () => unary({}, { deadline: Date.now() + TIMEOUT_MS }), close: () => client.close() };
}

const CLIENTS = {
  Defaults: ours({}),
  '`idempotent`, `attemptTimeout: 300`': ours({ idempotent: true, attemptTimeout: 300 }),
  '`ejection: false`': ours({ ejection: false }),
  'grpc-js with outlier detection': grpcJs,
};

async function shareInTime({ call }) {
  const [outcomes, start] = [[], performance.now()];
  for (let sent = 0; sent < CALLS; sent++) {
    await sleep(Math.max(0, start + (sent * 1000) / RATE - performance.now()));
    outcomes.push(
      call().then(
        () => 1,
        () => 0,
      ),
    );
  }
  return (await Promise.all(outcomes)).reduce((sum, each) => sum + each) / CALLS;
}

async function drill(fault) {
  const providers = [0, 1, 2].map(() => fork(join(__dirname, 'sick-provider-server.cjs')));
  try {
    const urls = await Promise.all(
      providers.map(async (child) => `127.0.0.1:${(await once(child, 'message'))[0]}`),
    );
    const clients = Object.values(CLIENTS).map((create) => create(urls));
    for (const { call } of clients) for (let count = 0; count < WARM_UP_CALLS; count++) await call();
    if (fault === 'stopped') providers[0].kill('SIGSTOP');
    else await (providers[0].send(fault), once(providers[0], 'message'));
    const shares = await Promise.all(clients.map(shareInTime));
    await Promise.all(clients.map(({ close }) => close()));
    return shares;
  } finally {
    for (const child of providers) child.kill('SIGKILL');
  }
}

async function main() {
  Logger.overrideLogger(false);
  const names = Object.keys(CLIENTS);
  console.log(`| One of three providers is | ${names.join(' | ')} |\n|---${'|---'.repeat(names.length)}|`);
  for (const fault of FAULTS) {
    const shares = await drill(fault);
    console.log(`| ${fault} | ${shares.map((share) => `${(100 * share).toFixed(1)}%`).join(' | ')} |`);
  }
}

void main();
