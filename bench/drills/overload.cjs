// Offers a server three times what it can do, with deadlines of 1 s, and counts the calls that succeed in time.
// DRILL_SCALE=0.05 shortens the run.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { setImmediate: nextTurn, setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const grpc = require('@grpc/grpc-js');
const { loadSync } = require('@grpc/proto-loader');
const { NestFactory } = require('@nestjs/core');
const { TripleClient, TripleMethod, TripleServer, TripleService } = require('nestjs-triple');
const { lastValueFrom } = require('rxjs');
const { moduleWith } = require('../../test/support/decorate.cjs');
const { protoPath } = require('../items.cjs');
const { hardware } = require('../pair.cjs');

const SCALE = Number(process.env.DRILL_SCALE ?? 1);
const OVERLOAD = 3;
const DEADLINE_MS = 1000;
const CAPACITY_MS = Math.max(200, 2000 * SCALE);
/** Until queues have built up, any server answers in time, so these calls are not counted. */
const RAMP_MS = 2000 * SCALE;
const COUNTED_MS = 4000 * SCALE;
const POOL_SIZE = 4;

const { Bench } = grpc.loadPackageDefinition(loadSync(protoPath, { defaults: true })).bench;

function compute(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
}

/** As a database's pool, it knows nothing of callers that have given up. */
function pool(size, ms) {
  const turns = Array.from({ length: size }, () => Promise.resolve());
  let next = 0;
  return () => {
    const index = next++ % size;
    return (turns[index] = turns[index].then(() => sleep(ms)));
  };
}

const HANDLERS = {
  blocking: {
    title: 'Computes for 5 ms',
    work: () => compute(5),
    option: '`shedLoad: true`',
    options: { shedLoad: true },
  },
  blockingLater: {
    title: 'Waits for 20 ms, then computes for 5 ms',
    work: () => sleep(20).then(() => compute(5)),
    option: '`shedLoad: true`',
    options: { shedLoad: true },
  },
  pooled: {
    title: `Takes one of ${POOL_SIZE} connections for 20 ms`,
    work: pool(POOL_SIZE, 20),
    option: '`executes: 40`',
    options: { parameters: { executes: 40 } },
  },
};

async function serveNest(work, options) {
  class Controller {
    async unary(item) {
      await work();
      return item;
    }
  }
  const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath, ...options });
  const module = moduleWith(Controller, TripleService('bench.Bench'), { unary: TripleMethod() });
  await (await NestFactory.createMicroservice(module, { strategy, logger: ['error'] })).listen();
  return strategy.address().port;
}

function serveGrpcJs(work) {
  const server = new grpc.Server();
  server.addService(Bench.service, {
    async unary(call, reply) {
      await work();
      reply(null, call.request);
    },
  });
  return promisify(server.bindAsync.bind(server))('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
}

const SERVERS = {
  protected: ({ work, options }) => serveNest(work, options),
  unprotected: ({ work }) => serveNest(work),
  grpcJs: ({ work }) => serveGrpcJs(work),
};

/** Runs `drive(call)` against a server in a process of its own. */
async function withServer(handler, server, drive) {
  const child = fork(__filename, [handler, server]);
  const exited = once(child, 'exit');
  const [port] = await Promise.race([
    once(child, 'message'),
    exited.then(() => Promise.reject(new Error(`The server ${server} has exited`))),
  ]);
  const client = new TripleClient({ url: `127.0.0.1:${port}`, protoPath, gracePeriod: 0 });
  const stub = client.getService('bench.Bench');
  try {
    await lastValueFrom(stub.unary({}));
    return await drive((timeout) => lastValueFrom(stub.unary({}, { timeout })));
  } finally {
    await client.close();
    child.kill('SIGKILL');
    await exited;
  }
}

/** Calls a second, from callers that each wait for their reply, and are enough to keep the server busy. */
async function measureCapacity(call) {
  const began = performance.now();
  let count = 0;
  const caller = async () => {
    for (; performance.now() < began + CAPACITY_MS; count++) await call(60_000);
  };
  await Promise.all(Array.from({ length: 4 * POOL_SIZE }, caller));
  return (count * 1000) / (performance.now() - began);
}

/** Sends calls at a fixed rate, whatever becomes of them. Returns the calls a second that succeed in time. */
async function measureGoodput(call, rate) {
  const outcomes = [];
  const began = performance.now();
  for (let dueAt = 0; dueAt < RAMP_MS + COUNTED_MS; dueAt += 1000 / rate) {
    const early = began + dueAt - performance.now();
    await (early > 0 ? sleep(early) : nextTurn());
    const isCounted = () => dueAt >= RAMP_MS && performance.now() - began - dueAt <= DEADLINE_MS;
    outcomes.push(call(DEADLINE_MS).then(isCounted, () => false));
  }
  return ((await Promise.all(outcomes)).filter(Boolean).length * 1000) / COUNTED_MS;
}

async function main() {
  console.log(
    `Calls that succeed within 1 s at ${OVERLOAD} times capacity, as a share of capacity (${hardware})\n`,
  );
  console.log('| Handler | Capacity, calls/s | Option | With it | Without it | grpc-js server |');
  console.log('|---|--:|---|--:|--:|--:|');
  for (const [handler, { title, option }] of Object.entries(HANDLERS)) {
    const capacity = await withServer(handler, 'unprotected', measureCapacity);
    const shares = [];
    for (const server of Object.keys(SERVERS)) {
      const goodput = await withServer(handler, server, (call) => measureGoodput(call, OVERLOAD * capacity));
      shares.push(`${Math.round((100 * goodput) / capacity)}%`);
    }
    console.log(`| ${[title, Math.round(capacity), option, ...shares].join(' | ')} |`);
  }
  if (SCALE < 1) console.log('\nThis run was too short for queues to build up, so its figures say little.');
}

async function serveUntilDisconnected(handler, server) {
  process.on('disconnect', () => process.exit());
  process.send(await SERVERS[server](HANDLERS[handler]));
}

const [handler, server] = process.argv.slice(2);
if (server) serveUntilDisconnected(handler, server);
else main();
