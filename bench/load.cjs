// The CPU time that a fresh process spends on a transport, once Nest and RxJS are loaded.
const { execFileSync } = require('node:child_process');

const ROUNDS = Number(process.env.ROUNDS ?? 21);

async function serveAndCall(contender) {
  const reply = await contender.connect(await contender.serve()).unary({ count: 7 });
  if (reply.count !== 7) throw new Error(`The reply is wrong: ${JSON.stringify(reply)}`);
}

const SCENARIOS = {
  'Load the package': {
    triple: () => require('nestjs-triple'),
    grpc: () => [require('@grpc/grpc-js'), require('@grpc/proto-loader')],
  },
  // Most of the package loads on first use, so the row above does not show all that an application pays.
  'Load it and start a protobuf server': {
    triple: () => require('./contenders/triple.cjs').serve(),
    grpc: () => require('./contenders/nest-grpc.cjs').serve(),
  },
  'Load it, start a server and a client, and make one call': {
    triple: () => serveAndCall(require('./contenders/triple.cjs')),
    grpc: () => serveAndCall(require('./contenders/nest-grpc.cjs')),
  },
};

/** Runs in the fresh process. */
async function measure(scenario, transport) {
  for (const name of ['reflect-metadata', '@nestjs/common', '@nestjs/core', '@nestjs/microservices', 'rxjs'])
    require(name);
  const [loaded, start] = [new Set(Object.keys(require.cache)), process.cpuUsage()];
  await SCENARIOS[scenario][transport]();
  const { user, system } = process.cpuUsage(start);
  const modules = Object.keys(require.cache).filter((file) => !loaded.has(file)).length;
  process.stdout.write(JSON.stringify({ ms: (user + system) / 1000, modules }), () => process.exit());
}

function main() {
  const { hardware } = require('./pair.cjs');
  const { median, rateText } = require('./statistics.cjs');
  console.log(
    `${hardware}\n\n| CPU time in ms | nestjs-triple | Modules | grpc-js with proto-loader | Modules | Ratio |\n|---|---|---|---|---|---|`,
  );
  for (const scenario of Object.keys(SCENARIOS)) {
    const runs = { triple: [], grpc: [] };
    // The first round fills the file cache, and is not counted.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const transport of round % 2 ? ['triple', 'grpc'] : ['grpc', 'triple']) {
        const output = execFileSync(process.execPath, [__filename, scenario, transport], { timeout: 60_000 });
        if (round > 0) runs[transport].push(JSON.parse(output));
      }
    }
    const times = (transport) => runs[transport].map(({ ms }) => ms);
    const cells = (transport) => `${rateText(times(transport))} | ${runs[transport][0].modules}`;
    const ratio = median(times('triple')) / median(times('grpc'));
    console.log(`| ${scenario} | ${cells('triple')} | ${cells('grpc')} | ${ratio.toFixed(2)}× |`);
  }
}

if (process.argv[2]) void measure(process.argv[2], process.argv[3]);
else main();
