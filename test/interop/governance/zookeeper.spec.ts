import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../../support/docs';
import { run } from '../../support/process';
import { eventually } from '../../support/time';
import { startZooKeeper } from '../registry/zookeeper';
import { CONSUMER_APPLICATION, Places } from './consumers';
import { expectReach, itObeys, provide, useEstate } from './estate';
import * as scenarios from './scenarios';

const { CONDITIONS_KEY, OVERRIDES_KEY, override, set, when } = scenarios;

const estate = useEstate(startZooKeeper);

describe('Java and we reach the same providers under', () => {
  itObeys(estate, {
    ...scenarios.CONDITIONS,
    ...scenarios.OVERRIDES,
    ...scenarios.PROVIDER_OVERRIDES,
    'a legacy override': { ...scenarios.LEGACY_OVERRIDE, only: /by interface/ },
    // Java 3.3 has dropped these. Java 2.7 is the control, in legacy.spec.ts.
    'a legacy router, which only we obey': { ...scenarios.LEGACY_ROUTER, only: /nest by interface/ },
  });

  it('a broken rule, which leaves the previous one', async () => {
    await estate.write(CONDITIONS_KEY, when('=> zone = east'));
    await expectReach(estate.references, { find: 'a b' });
    await estate.write(CONDITIONS_KEY, 'conditions: ["=> zone = west"');
    await eventually(() =>
      expect(estate.consumers.java.logs.join()).toContain('Failed to parse the raw condition rule'),
    );
    await expectReach(estate.references, { find: 'a b' });
    await estate.write(CONDITIONS_KEY, undefined);
    await expectReach(estate.references, { find: 'a b c d' });
  });
});

describe('Java and we share calls alike under', () => {
  const call = { method: 'find', user: 'ann', amount: 0, metadata: {} };
  const byWeight = (...to) => when({ from: { match: '' }, to }, { configVersion: 'v3.1' });

  it.each([
    [
      'the weights of destinations',
      CONDITIONS_KEY,
      byWeight({ match: 'rack = 1', weight: 700 }, { match: 'zone = west', weight: 300 }),
    ],
    ["a consumer's override of a weight", OVERRIDES_KEY, override(set({ weight: 700 }, ['{a}']))],
    [
      "a Nest provider's new weight",
      OVERRIDES_KEY,
      override(set({ weight: 700 }, ['{a}'], { side: 'provider' })),
    ],
  ])('%s', async (_, key, rule) => {
    const expectShare = async (percent) => {
      for (const [who, { sample }] of Object.entries(estate.references)) {
        const share = async () => (await sample(call, 200)).filter((name) => name === 'a').length / 2;
        await eventually(
          async () => expect(Math.abs((await share()) - percent), who).toBeLessThan(8),
          30_000,
        );
      }
    };
    await estate.write(key, rule);
    await expectShare(70).finally(() => estate.write(key, undefined));
    await expectShare(25);
  });
});

describe('Java and we follow the same level under', () => {
  const [version, references] = ['2.0.0', {}];
  const write = (rule) =>
    estate.write(`${CONSUMER_APPLICATION}.migration`, rule, 'DUBBO_SERVICEDISCOVERY_MIGRATION');
  let providers;

  beforeAll(async () => {
    const at = (name, registerMode) =>
      provide(estate.registry.url, name, { version, registerMode, application: 'moving' });
    providers = await Promise.all([
      at('old-1', 'interface'),
      at('old-2', 'interface'),
      at('new', 'instance'),
    ]);
    for (const [who, consumer] of Object.entries(estate.consumers))
      references[who] = await consumer.refer(version, 'APPLICATION_FIRST');
  });
  afterAll(() => Promise.all(providers.map(({ app }) => app.close())));

  it('a migration rule', async () => {
    const forService = (entry) => ({
      key: CONSUMER_APPLICATION,
      interfaces: [{ serviceKey: `${Places.name}:${version}`, ...entry }],
    });
    await expectReach(references, { find: 'new' });
    for (const [rule, reached] of [
      [forService({ step: 'FORCE_INTERFACE' }), 'old-1 old-2'],
      [forService({ step: 'APPLICATION_FIRST', threshold: 0.5 }), 'new'],
      [forService({ step: 'APPLICATION_FIRST', threshold: 0.6 }), 'old-1 old-2'],
      [forService({ step: 'APPLICATION_FIRST', proportion: 50 }), 'new old-1 old-2'],
      [forService({ step: 'FORCE_APPLICATION', threshold: 0.6, force: true }), 'new'],
      [
        { key: CONSUMER_APPLICATION, applications: [{ serviceKey: 'moving', step: 'FORCE_INTERFACE' }] },
        'old-1 old-2',
      ],
    ]) {
      await write(rule);
      await expectReach(references, { find: reached });
    }
    for (const consumer of Object.values(estate.consumers))
      expect((await consumer.steadyCalls()).lost).toEqual([]);
  });
});

it('the canary sample moves the traffic, loses no call and exits by itself', async () => {
  const { stdout } = await run(process.execPath, [
    join(ROOT, '.cache/sample/canary/main.js'),
    estate.registry.url,
  ]);
  const shares = [...stdout.matchAll(/(\d+)% of calls/g)].map(([, share]) => Number(share));
  expect(shares).toEqual([0, 100, 0, expect.toSatisfy((share) => share >= 15 && share <= 25), 100]);
});
