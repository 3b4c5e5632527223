import { TripleMethod, TripleService } from 'nestjs-triple';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { serve } from '../../support/app';
import { eventually, sleep } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { Places, startJavaConsumer, startNestConsumer } from './consumers';

export const PROVIDER_APPLICATION = 'places';
export const VERSION = '1.2.0';
export const SERVICE_KEY = `${Places.name}:${VERSION}`;
export const RULE_KEY = `${SERVICE_KEY}:`;
export const LEVELS = { instance: 'FORCE_APPLICATION', interface: 'FORCE_INTERFACE' };

/** Enough for round robin to come to each provider three times. */
const SAMPLE = 12;
const PROVIDERS = {
  a: { parameters: { zone: 'east', env: 'stable', rack: 1 } },
  b: { parameters: { zone: 'east', env: 'gray-1', rack: 20 } },
  c: { parameters: { zone: 'west', env: 'stable', rack: 300 } },
  d: { parameters: { zone: 'west' } },
  t: { parameters: { zone: 'east' }, tag: 'blue' },
};

export function provide(registry, name, { version = VERSION, parameters = {}, ...options }) {
  @TripleService(Places, { version, parameters })
  class Provider {
    @TripleMethod() find() {
      return name;
    }
    @TripleMethod() save() {
      return name;
    }
    @TripleMethod() slow() {
      return sleep(300, 'in time');
    }
    @TripleMethod() steady() {
      return sleep(5, name);
    }
  }
  const defaults = {
    application: PROVIDER_APPLICATION,
    advertise: { host: LOOPBACK },
    warmup: 0,
    withdrawalDelay: 0,
  };
  return serve(Provider, { registry, ...defaults, ...options });
}

/** A call, written as its method, its arguments and its attachments: `save ann 5 lane=fast`. */
function callOf(text) {
  const words = text.split(' ');
  const [method, user = 'ann', amount = '0'] = words.filter((word) => !word.includes('='));
  const metadata = Object.fromEntries(
    words.filter((word) => word.includes('=')).map((word) => word.split('=')),
  );
  return { method, user, amount: Number(amount), metadata };
}

/** Waits until each call reaches just the named providers, from every one of the references. */
export async function expectReach(references, expected) {
  for (const [call, names] of Object.entries(expected)) {
    const reach = async ([who, { sample }]) => {
      const reached = await sample(callOf(call), call === 'slow' ? 1 : SAMPLE);
      return [`${who}: ${call}`, [...new Set(reached)].sort().join(' ')];
    };
    const wanted = Object.fromEntries(Object.keys(references).map((who) => [`${who}: ${call}`, names]));
    const check = async () =>
      expect(Object.fromEntries(await Promise.all(Object.entries(references).map(reach)))).toEqual(wanted);
    await eventually(check, 30_000);
  }
}

/**
 * Five Nest providers in a registry, called steadily by Java's consumer and by ours, at each of the levels.
 * Without rules, untagged calls reach a, b, c and d. `hostOf` gives each provider an address of its own.
 */
export function useEstate(
  startRegistry,
  { release = '3.3', levels = LEVELS, server = {}, hostOf = undefined } = {},
) {
  const estate = { providers: {}, consumers: {}, references: {}, registry: undefined };
  const { providers, consumers, references } = estate;

  beforeAll(async () => {
    const { url } = (estate.registry = await startRegistry());
    for (const [name, options] of Object.entries(PROVIDERS)) {
      const address = hostOf && { url: `${hostOf(name)}:0`, advertise: undefined };
      providers[name] = await provide(url, name, { ...options, ...server, ...address });
    }
    Object.assign(consumers, { java: await startJavaConsumer(url, release), nest: startNestConsumer(url) });
    for (const [who, consumer] of Object.entries(consumers)) {
      for (const [level, migration] of Object.entries(levels))
        references[`${who} by ${level}`] = await consumer.refer(VERSION, migration);
    }
    await expectReach(references, { find: 'a b c d' });
    for (const { keepCalling } of Object.values(references)) await keepCalling();
  });

  afterAll(async () => {
    await Promise.all(Object.values(consumers).map((consumer) => consumer.stop()));
    await Promise.all(Object.values(providers).map(({ app }) => app.close()));
    await estate.registry?.stop();
  });

  const urlNodes = new Map();
  async function replaceLegacyUrl(folder, url) {
    const [previous, node] = [urlNodes.get(folder), url && `${folder}/${encodeURIComponent(url)}`];
    urlNodes.set(folder, node);
    if (node) await estate.registry.put(node);
    if (previous) await estate.registry.remove(previous);
  }

  /**
   * Writes a rule, or deletes it if there is none. A key that begins with a slash is a folder of legacy URLs.
   * In a rule, `{a}` stands for a provider's address and `{a.port}` for its port.
   */
  estate.write = (key, rule, group) => {
    const text = typeof rule === 'object' ? stringify(rule, { defaultStringType: 'QUOTE_DOUBLE' }) : rule;
    const filled = text?.replace(/\{(\w)(\.port)?\}/g, (_, name, isPort) =>
      isPort ? providers[name].port : `${hostOf?.(name) ?? LOOPBACK}:${providers[name].port}`,
    );
    if (key.startsWith('/')) return replaceLegacyUrl(key, filled);
    return filled ? estate.registry.putRule(key, filled, group) : estate.registry.removeRule(key, group);
  };
  return estate;
}

/** What each call reaches when there is no rule. */
function withoutRules(call) {
  if (call === 'slow') return 'in time';
  if (call.includes('dubbo.tag=blue')) return 't';
  return call.includes('dubbo.force.tag=true') ? 'none' : 'a b c d';
}

/**
 * A scenario has a `key` and its `versions`: each a rule, and whom calls must reach under it. The rule is written,
 * changed to each later version, and deleted. `only` picks the references that are to obey it.
 */
export function itObeys(estate, scenarios) {
  it.each(Object.entries(scenarios))('%s', async (_, { key, versions, only = /./ }) => {
    const consumers = Object.entries(estate.consumers);
    const before = await Promise.all(consumers.map(([, consumer]) => consumer.steadyCalls()));
    const [obeying, others] = [true, false].map((obeys) =>
      Object.fromEntries(Object.entries(estate.references).filter(([who]) => only.test(who) === obeys)),
    );
    const calls = versions.flatMap(([, expected]) => Object.keys(expected));
    const unruled = Object.fromEntries(calls.map((call) => [call, withoutRules(call)]));
    try {
      for (const [rule, expected] of versions) {
        await estate.write(key, rule);
        await expectReach(obeying, expected);
        await expectReach(others, unruled);
      }
    } finally {
      await estate.write(key, undefined);
    }
    await expectReach(estate.references, unruled);
    for (const [index, [who, consumer]] of consumers.entries()) {
      await eventually(async () =>
        expect((await consumer.steadyCalls()).made).toBeGreaterThan(before[index].made),
      );
      expect((await consumer.steadyCalls()).lost, `${who} lost calls`).toEqual([]);
    }
  });
}
