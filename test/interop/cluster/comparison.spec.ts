import { TripleClient, TripleMethod, TripleService } from 'nestjs-triple';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { serve } from '../../support/app';
import { sleep } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { startNacos } from '../registry/nacos';
import { startZooKeeper } from '../registry/zookeeper';
import { askJava, askOurs, probeInterface } from './consumers';
import { compileEstate, startApplication } from './java-application';
import { SCENARIOS } from './scenarios';

const CONSUMER = 'shop-web';
const LEVELS = ['interface', 'instance'];
const OLD_WAYS = ['interface', 'direct', 'address'];
const ESTATES = [
  { release: '3.3', protocols: ['tri', 'dubbo'], ways: [...LEVELS, 'direct', 'address'] },
  { release: '3.2', protocols: ['tri', 'dubbo'], ways: [...LEVELS, 'direct', 'address'] },
  { release: '2.7', protocols: ['dubbo'], ways: OLD_WAYS },
  { release: '2.6', protocols: ['dubbo'], ways: OLD_WAYS, only: /defaults|token|path|a group and/ },
  {
    release: '3.3',
    protocols: ['tri'],
    ways: LEVELS,
    only: /random token|of any|^a short timeout$|disabled/,
    nacos: true,
  },
].map((estate) => ({ ...estate, product: estate.nacos ? 'Nacos' : 'ZooKeeper' }));

/** A scenario on one protocol, with Java providers or with a Nest one. */
function trialsOf({ release, protocols, only = /./ }) {
  return SCENARIOS.filter(({ title, releases }) => only.test(title) && (releases?.includes(release) ?? true))
    .flatMap((scenario) => protocols.map((protocol) => ({ scenario, protocol })))
    .flatMap((trial) =>
      ['Java', ...(trial.scenario.nest ? ['Nest'] : [])].map((side) => ({ ...trial, side })),
    )
    .map((trial) => ({
      ...trial,
      name: `estate.${trial.side}${trial.scenario.index}${trial.protocol}`,
      urls: [],
    }));
}

function nestProvider({ name, scenario }) {
  @TripleService(probeInterface(name), scenario.nest)
  class Provider {
    @TripleMethod() who() {
      return 'a';
    }
    @TripleMethod() slow(milliseconds) {
      return sleep(milliseconds, 'a');
    }
  }
  return Provider;
}

async function writeOverrides(registry, trials) {
  for (const { name, scenario } of trials.filter((trial) => trial.scenario.override)) {
    const configs = [{ side: 'consumer', parameters: scenario.override }];
    await registry.putRule(
      `${name}::.configurators`,
      stringify({ configVersion: 'v3.0', key: name, configs }),
    );
  }
}

function expectOutcome(who, actual, outcome) {
  const expected = outcome instanceof RegExp ? expect.stringMatching(outcome) : outcome;
  expect(actual, `${who} got: ${actual}`).toEqual(expected);
}

let classes;
beforeAll(async () => {
  const names = ESTATES.flatMap(trialsOf).map(({ name }) => name.replace('estate.', ''));
  classes = await compileEstate(names);
});

describe.each(ESTATES)('Dubbo Java $release through $product', (estate) => {
  const { release } = estate;
  const trials = trialsOf(estate);
  const running = [];
  const clients = new Map();
  let registry, consumer;

  const started = async (starting) => running[running.push(await starting) - 1];
  const startJava = (name, services) =>
    started(startApplication({ classes, release, name, registry: registry.url, services }));

  async function startJavaProviders(application) {
    const offers = trials
      .filter(({ side }) => side === 'Java')
      .flatMap((trial) =>
        Object.entries(trial.scenario.providers).map(([name, settings]) => ({ trial, name, settings })),
      )
      .filter(({ name }) => name.startsWith(application));
    const { urls } = await startJava(
      application,
      offers.map(({ trial, name, settings }) => ({
        ...settings,
        name,
        interface: trial.name,
        protocol: trial.protocol,
      })),
    );
    offers.forEach(({ trial }, index) => trial.urls.push(urls[index]));
  }

  async function startNestProvider() {
    const ours = trials.filter(({ side }) => side === 'Nest');
    const options = { registry: registry.url, application: 'nest', advertise: { host: LOOPBACK } };
    const { app, port } = await serve(ours.map(nestProvider), {
      ...options,
      dubbo: estate.protocols.includes('dubbo'),
      withdrawalDelay: 0,
    });
    running.push({ stop: () => app.close() });
    for (const { urls, protocol, name } of ours) urls.push(`${protocol}://${LOOPBACK}:${port}/${name}`);
  }

  function clientFor(options) {
    const key = JSON.stringify(options);
    const finding = options.url ? options : { ...options, registry: registry.url };
    if (!clients.has(key))
      clients.set(key, new TripleClient({ ...finding, application: CONSUMER, gracePeriod: 0 }));
    return clients.get(key);
  }

  beforeAll(async () => {
    registry = await started(estate.nacos ? startNacos() : startZooKeeper());
    [consumer] = await Promise.all([
      startJava(CONSUMER),
      ...['a', 'b'].map(startJavaProviders),
      startNestProvider(),
    ]);
    await writeOverrides(registry, trials);
  });

  afterAll(async () => {
    await Promise.all([...clients.values()].map((client) => client.close()));
    for (const { stop } of running.reverse()) await stop();
  });

  // A Dubbo 2.6 consumer has hung when it made its first references from several threads at once.
  const test = release === '2.6' ? it : it.concurrent;

  for (const way of estate.ways) {
    for (const trial of trials) {
      const { scenario, protocol, side } = trial;
      // A Nest provider logs no URL to paste.
      if (!(scenario.ways ?? (side === 'Nest' ? LEVELS : [...LEVELS, 'direct'])).includes(way)) continue;
      test(`${scenario.title}: ${side} provider, ${protocol}, by ${way}`, async () => {
        const target = { ...trial, way };
        const java = side === 'Nest' ? { ...scenario, java: { ...scenario.java, protocol } } : scenario;
        const control = scenario.javaOutcome?.({ way, protocol, release }) || scenario.outcome;
        // Java's own timeout of 1 s is too short for a first call on a busy machine.
        await vi.waitFor(async () => expectOutcome('Java', await askJava(consumer, java, target), control), {
          timeout: 60_000,
          interval: 200,
        });
        expectOutcome('We', await askOurs(clientFor, scenario, target), scenario.outcome);
      });
    }
  }
});
