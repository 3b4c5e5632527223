// What rules add to a call: the client's CPU time with none, and with ten over 1,000 providers.
// One client meets both states in turn, over the same connections. The server runs in another process.
const { fork } = require('node:child_process');
const { deepStrictEqual: check } = require('node:assert');
const { once } = require('node:events');
const { BehaviorSubject, lastValueFrom, noop, Observable, of } = require('rxjs');
const { CallEnvironment, ClientCall } = require('../dist/client/client-call');
const { resolveClientSettings } = require('../dist/client/client-options');
const { remoteMethod, remoteService } = require('../dist/client/remote-method');
const { Cluster } = require('../dist/cluster/cluster');
const { ClientRules } = require('../dist/cluster/routing/client-rules');
const { SchemaCatalog } = require('../dist/schema/schema-catalog');
const { protoPath } = require('./items.cjs');
const { hardware } = require('./pair.cjs');
const { median } = require('./statistics.cjs');

const ROUNDS = Number(process.env.ROUNDS ?? 31);
const CALLS = 2000;
const WARM_UP_ROUNDS = 4;
const IN_FLIGHT = 16;

const condition = (conditions, configVersion = 'v3.0') => JSON.stringify({ configVersion, conditions });
const override = (scope, key, item) =>
  JSON.stringify({ configVersion: 'v3.0', scope, key, configs: [{ side: 'consumer', ...item }] });
const onRack = (rack) => [{ key: 'rack', value: { regex: `0*${rack}` } }];
const share = (match, weight) => ({ match, weight });

/**
 * A tag, two overrides and seven conditions. Every one concerns every call, and between them they take away the racks
 * 0 to 7 of 100: few, as fewer connections in use would make calls cheaper.
 */
const RULES = {
  'bench.tag-router': JSON.stringify({ configVersion: 'v3.0', tags: [{ name: 'gray', match: onRack(0) }] }),
  'web.configurators': override('application', 'web', {
    match: { param: onRack(1) },
    parameters: { disabled: true },
  }),
  'bench.Bench::.configurators': override('service', 'bench.Bench', { parameters: { weight: 200 } }),
  'bench.Bench::.condition-router': condition([
    'method = Unary => rack != 2',
    'method = Un*,Nested & application = web => rack != 3',
    'attachments[lane] = fast => rack != 4',
  ]),
  'bench.condition-router': condition([
    'attachments[user] = 1~1000 => rack != 5',
    'arguments[0] != none => rack != 6',
    'zone = east => rack != 7 & host = 127.*',
  ]),
  'web.condition-router': condition(
    [{ from: { match: 'method = Unary' }, to: [share('zone = $zone', 50), share('zone != $zone', 50)] }],
    'v3.1',
  ),
};

/** The client below Nest, with its providers and rules in memory rather than in a registry. */
function connect(ports) {
  const texts = new Map(Object.keys(RULES).map((key) => [key, new BehaviorSubject(undefined)]));
  const source = { watchRule: (key) => texts.get(key) ?? of(undefined), watchLegacyRules: () => of([]) };
  const consumer = {
    protocol: 'consumer',
    host: '127.0.0.1',
    port: 0,
    path: 'bench.Bench',
    parameters: { application: 'web', zone: 'east' },
  };
  const providers = ports.map((port, index) => ({
    host: '127.0.0.1',
    port,
    parameters: {
      application: 'bench',
      interface: 'bench.Bench',
      rack: String(index % 100),
      zone: index % 2 ? 'east' : 'west',
    },
  }));
  const options = { resolver: { watch: () => of(providers) } };
  const settings = resolveClientSettings(options, { opened: noop, closed: noop, failed: noop }, console);
  const rules = new ClientRules({ source, consumerUrl: () => consumer }, { ...console, log: noop });
  const [environment, cluster] = [new CallEnvironment(settings), new Cluster(options, settings, rules)];
  const schema = new SchemaCatalog({ protoPath }).find('bench.Bench');
  const service = remoteService(schema, { metadata: { lane: 'fast', user: '42' } }, {});
  const method = remoteMethod(
    service,
    schema.methods.find(({ name }) => name === 'Unary'),
  );
  const reference = cluster.referenceTo(service);
  // A directory has no providers to route until it is first used.
  reference.directory.enter();
  return {
    close: () => cluster.close(),
    call: (request) =>
      lastValueFrom(
        new Observable((reader) =>
          new ClientCall(environment, reference, { method, request, options: {} }, reader).start(),
        ),
      ),
    setRules: (areOn) => texts.forEach((text, key) => text.next(areOn ? RULES[key] : undefined)),
    route: () =>
      reference.directory
        .providersOf()
        .route({ method, request: {}, metadata: service.defaults.metadata }, {}),
  };
}

/** In µs of CPU. */
async function timed(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

const repeat = (count, work) => Array.from({ length: count }, (_, index) => work(index));

async function measure(client, hasRules) {
  const change = await timed(() => client.setRules(hasRules));
  check(new Set(repeat(50, client.route).flat()).size, hasRules ? 920 : 1000);
  const callRepeatedly = async () => {
    for (let count = 0; count < CALLS / IN_FLIGHT; count++)
      check((await client.call({ count })).count, count);
  };
  const call = (await timed(() => Promise.all(repeat(IN_FLIGHT, callRepeatedly)))) / CALLS;
  const routing = (await timed(() => repeat(10 * CALLS, client.route))) / (10 * CALLS);
  return { change, call, routing };
}

async function main() {
  const server = fork(__filename, ['serve']);
  const [ports] = await once(server, 'message');
  const client = connect(ports);
  const rounds = [];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    const pair = { none: await measure(client, false), ten: await measure(client, true) };
    if (round >= 0) rounds.push(pair);
  }
  await client.close();
  server.disconnect();

  const row = (label, part) => {
    const [none, ten] = ['none', 'ten'].map((state) =>
      median(rounds.map((pair) => pair[state][part])).toFixed(2),
    );
    const ratio = median(rounds.map((pair) => pair.ten[part] / pair.none[part])).toFixed(2);
    return `| ${label} | ${none} | ${ten} | ${ratio} |`;
  };
  console.log(
    `${hardware}; ${ports.length} providers; medians of ${ROUNDS} rounds, in µs of the client's CPU\n`,
  );
  console.log(
    [
      '| | No rule | Ten rules | Ratio |',
      '|---|--:|--:|--:|',
      row('A unary call', 'call'),
      row('Of which routing', 'routing'),
    ].join('\n'),
  );
  const change = median(rounds.map(({ ten }) => ten.change)) / Object.keys(RULES).length;
  console.log(`\nTaking in one changed rule: ${(change / 1000).toFixed(1)} ms`);
}

async function serve() {
  process.on('disconnect', () => process.exit());
  process.send(await require('./contenders/triple-growth.cjs').serve());
}

void (process.argv[2] === 'serve' ? serve() : main());
