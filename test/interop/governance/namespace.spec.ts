import { beforeAll, describe } from 'vitest';
import { run } from '../../support/process';
import { startZooKeeper } from '../registry/zookeeper';
import { checkIsolated } from '../support/namespace-pool.mts';
import { itObeys, PROVIDER_APPLICATION, useEstate } from './estate';
import { conditions, OFF, override, overrides, set, when } from './scenarios';

// Java matches no tag rule against a loopback address. So this file runs in a network namespace, where each provider
// has an address that nothing outside can reach.

const CONSUMER_HOST = '198.51.100.1';
const HOSTS = {
  a: '198.51.100.11',
  b: '198.51.100.12',
  c: '198.51.100.21',
  d: '198.51.100.22',
  t: '198.51.100.31',
};

const tags = (list, more = {}) => ({
  configVersion: 'v3.0',
  key: PROVIDER_APPLICATION,
  tags: [list].flat(),
  ...more,
});
const at = (name, ...addresses) => ({ name, addresses });
const where = (name, values) => ({
  name,
  match: Object.entries(values).map(([key, value]) => ({ key, value })),
});
const tagRule = (...versions) => ({ key: `${PROVIDER_APPLICATION}.tag-router`, versions });
const [GRAY, FORCED] = ['find dubbo.tag=gray', 'find dubbo.tag=gray dubbo.force.tag=true'];

const SCENARIOS = {
  'a tag for an address': tagRule(
    [
      tags(at('gray', '{a}')),
      { [GRAY]: 'a', find: 'b c d', 'find dubbo.tag=blue': 't', 'find dubbo.tag=red': 'b c d' },
    ],
    [tags(at('gray', HOSTS.b, '0.0.0.0:{c.port}')), { [GRAY]: 'b c', find: 'a d' }],
  ),
  'a tag for a range and a subnet': tagRule(
    [tags(at('gray', '198.51.*.10-19')), { [GRAY]: 'a b', find: 'c d' }],
    [tags(at('gray', '198.51.100.20/30')), { [GRAY]: 'c d', find: 'a b' }],
  ),
  'a tag for parameters': tagRule(
    [
      tags(where('gray', { zone: { exact: 'east' }, env: { prefix: 'gray' } })),
      { [GRAY]: 'b', find: 'a c d' },
    ],
    [tags(where('gray', { rack: { regex: '\\d0+' } })), { [GRAY]: 'b c', find: 'a d' }],
    [
      tags(where('gray', { zone: { wildcard: 'west' }, env: { empty: 'true' } })),
      { [GRAY]: 'd', find: 'a b c' },
    ],
    [tags(where('gray', { env: { noempty: 'true' } })), { [GRAY]: 'a b c', find: 'd' }],
  ),
  'a tag whose providers are gone': tagRule(
    [tags(at('gray', '198.51.100.99'), { force: true }), { [GRAY]: 'none' }],
    [tags([at('gray', '198.51.100.99'), at('red', '{a}')]), { [GRAY]: 'b c d', [FORCED]: 'none' }],
    [tags(where('gray', { zone: { exact: 'north' } }), { force: true }), { [GRAY]: 'a b c d' }],
  ),
  "a rule's tag outranks a provider's own": tagRule(
    [tags(at('blue', '{a}')), { 'find dubbo.tag=blue': 'a', find: 'b c d' }],
    [tags(at('blue', '{a}'), { enabled: false }), { 'find dubbo.tag=blue': 't', find: 'a b c d' }],
  ),
  'a tag of several levels': tagRule(
    [tags([at('gray', '{a}'), at('gray|one', '{b}')]), { [`${GRAY}|one|x`]: 'b', [`${GRAY}|two`]: 'a' }],
    [tags(at('gray', '{c}')), { [`${GRAY}|one`]: 'c', [`${GRAY}|one dubbo.force.tag=true`]: 'none' }],
  ),
  "a condition on the consumer's and the providers' hosts": conditions(
    [when(`host = ${CONSUMER_HOST} => host = 198.51.100.1*`), { find: 'a b' }],
    [when([`host != ${CONSUMER_HOST} => zone = east`, `=> host != ${HOSTS.a}`]), { find: 'b c d' }],
  ),
  "an override for the consumer's host": overrides(
    [
      override([
        set(OFF, [HOSTS.a], { addresses: [CONSUMER_HOST] }),
        set(OFF, [HOSTS.b], { addresses: ['198.51.100.99'] }),
      ]),
      { find: 'b c d' },
    ],
    [override(set(OFF, [HOSTS.c], { match: { address: { cird: '198.51.100.0/28' } } })), { find: 'a b d' }],
  ),
};

beforeAll(async () => {
  checkIsolated();
  const commands = [
    'link add near type veth peer name far',
    `address add ${CONSUMER_HOST}/32 dev near`,
    ...Object.values(HOSTS).map((host) => `address add ${host}/32 dev lo`),
    'link set near up',
    'link set far up',
  ];
  for (const command of commands) await run('ip', command.split(' '));
});

const estate = useEstate(startZooKeeper, { hostOf: (name) => HOSTS[name] });
describe('Java and we reach the same providers under', () => itObeys(estate, SCENARIOS));
