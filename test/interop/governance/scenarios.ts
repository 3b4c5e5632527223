import { CONSUMER_APPLICATION, Places } from './consumers';
import { PROVIDER_APPLICATION, RULE_KEY, SERVICE_KEY, VERSION } from './estate';

// The providers: a (east, stable, rack 1), b (east, gray-1, rack 20), c (west, stable, rack 300), d (west), and
// t (east), which has the tag blue. The consumers are in the zone west.

export const CONDITIONS_KEY = `${RULE_KEY}.condition-router`;
export const OVERRIDES_KEY = `${RULE_KEY}.configurators`;

export const when = (conditions, more = {}) => ({
  configVersion: 'v3.0',
  conditions: [conditions].flat(),
  ...more,
});
const weighted = (conditions, more) => when(conditions, { configVersion: 'v3.1', ...more });
const to = (from, ...matches) => ({ from: { match: from }, to: matches.map((match) => ({ match })) });
export const conditions = (...versions) => ({ key: CONDITIONS_KEY, versions });

export const override = (configs, more = {}) => ({
  configVersion: 'v3.0',
  scope: 'service',
  key: SERVICE_KEY,
  configs: [configs].flat(),
  ...more,
});
export const set = (parameters, providerAddresses, more = {}) => ({
  side: 'consumer',
  providerAddresses,
  parameters,
  ...more,
});
export const OFF = { disabled: true };
export const overrides = (...versions) => ({ key: OVERRIDES_KEY, versions });

export const CONDITIONS = {
  'a condition on the method': conditions(
    [when('method = find => zone = east'), { find: 'a b', save: 'a b c d' }],
    [when('method != find => zone = west'), { save: 'c d', find: 'a b c d' }],
  ),
  'a list of methods, and a wildcard': conditions(
    [when('method = save,find => env = gray*'), { find: 'b', save: 'b' }],
    [when('method = f*d => env = *ble'), { find: 'a c', save: 'a b c d' }],
  ),
  'a condition on an argument': conditions(
    [when('arguments[0] = bob => zone = west'), { 'find bob': 'c d', 'find ann': 'a b c d' }],
    [
      when('method = find & arguments[0] != bob,eve => zone = east'),
      { 'find ann': 'a b', 'find eve': 'a b c d' },
    ],
  ),
  'a range of an argument': conditions(
    [
      when('method = save & arguments[1] = 10~20 => rack = 1'),
      { 'save ann 20': 'a', 'save ann 21': 'a b c d' },
    ],
    [when('method = save & arguments[1] = ~5 => rack = 20'), { 'save ann 5': 'b', 'save ann 6': 'a b c d' }],
    [
      when(['method = save & arguments[1] = 5~ => rack = 1', 'method = find => rack = 300']),
      { find: 'c', 'save ann 6': 'a b c d' },
    ],
  ),
  'a condition on an attachment': conditions(
    [
      when('attachments[lane] = fast => zone = east'),
      { 'find lane=fast': 'a b', 'find lane=slow': 'a b c d' },
    ],
    [when('attachments[lane] != fast => zone = west'), { 'find lane=slow': 'c d', find: 'a b c d' }],
  ),
  "a condition on the consumer's application": conditions(
    [when(`application = ${CONSUMER_APPLICATION} => zone = east`), { find: 'a b' }],
    [
      when(['application = other => zone = east', 'method = save => rack = 1']),
      { save: 'a', find: 'a b c d' },
    ],
  ),
  "the consumer's own zone": conditions(
    [when('=> zone = $zone'), { find: 'c d' }],
    [when('consumer.zone = west => provider.zone != $zone'), { find: 'a b' }],
  ),
  "a provider's port and address": conditions(
    [when('=> port != {a.port}'), { find: 'b c d' }],
    [when('address = {a},{d}'), { find: 'a d' }],
  ),
  'a parameter that some providers lack': conditions(
    [when('=> env != stable'), { find: 'b' }],
    [when('=> rack = 2~300'), { find: 'b c' }],
  ),
  'exclusion outranks inclusion': conditions(
    [when('=> env = * & env != gray-1'), { find: 'a c' }],
    [when('true => zone = east,west & rack != 1'), { find: 'b c' }],
  ),
  'conditions narrow in turn': conditions(
    [when(['=> zone = east', 'method = find => env = stable']), { find: 'a', save: 'a b' }],
    [when(['=> zone = west', '=> env = gray-1']), { find: 'c d' }],
  ),
  'force fails a call that no provider matches': conditions(
    [when('method = find => zone = north', { force: true }), { find: 'none' }],
    [when('method = find => zone = north', { force: false }), { find: 'a b c d' }],
  ),
  'an empty side forbids': conditions(
    [when('method = find =>'), { find: 'none', save: 'a b c d' }],
    [when('method = save => false'), { save: 'none', find: 'a b c d' }],
  ),
  'a condition is switched off': conditions(
    [when('=> zone = east', { enabled: true }), { find: 'a b' }],
    [when('=> zone = east', { enabled: false }), { find: 'a b c d' }],
  ),
  'conditions follow tags': conditions(
    [
      when('method = find => zone = west', { force: true }),
      { 'find dubbo.tag=blue': 'none', 'find dubbo.tag=red': 'c d' },
    ],
    [
      when('method = find => zone = east'),
      { 'find dubbo.tag=blue': 't', 'find dubbo.tag=red dubbo.force.tag=true': 'none' },
    ],
  ),
  'a rule as an editor saves it': conditions(
    [
      '\uFEFF---\r\n# east only\r\nforce: yes\r\nconditions:\r\n  - method=find=>zone=north\r\n...\r\n',
      { find: 'none' },
    ],
    ['{"conditions": ["=> zone=west"], "enabled": "TRUE"}', { find: 'c d' }],
  ),
  "a condition of the provider's application": {
    key: `${PROVIDER_APPLICATION}.condition-router`,
    versions: [
      [when('=> zone = east', { scope: 'application' }), { find: 'a b' }],
      [when(`interface = ${Places.name} & version = ${VERSION} => rack = 300`), { find: 'c' }],
    ],
  },
  "a condition of the consumer's application": {
    key: `${CONSUMER_APPLICATION}.condition-router`,
    versions: [
      [when('=> zone = west', { scope: 'application' }), { find: 'c d' }],
      [weighted(to('method = find', 'env = stable')), { find: 'a c' }],
    ],
  },
  'v3.1: several destinations': conditions(
    [weighted(to('method = find', 'rack = 1', 'rack = 300')), { find: 'a c', save: 'a b c d' }],
    [weighted(to('method = find', 'zone = north', 'rack = 20')), { find: 'b' }],
  ),
  'v3.1: conditions narrow in turn': conditions(
    [
      weighted([to('', 'zone = east'), to('arguments[0] = bob', 'env = stable')]),
      { 'find bob': 'a', find: 'a b' },
    ],
    [
      weighted([to('attachments[lane] = fast', 'zone = $zone'), to('', '')]),
      { 'find lane=fast': 'c d', find: 'a b c d' },
    ],
  ),
  'v3.1: force, and no destination': conditions(
    [weighted(to('method = find', 'zone = north'), { force: true }), { find: 'none' }],
    [
      weighted([to('method = find', 'zone = north'), { from: { match: 'method = save' } }]),
      { save: 'none', find: 'a b c d' },
    ],
  ),
};

export const OVERRIDES = {
  'an override disables a provider': overrides(
    [override(set(OFF, ['{a}'])), { find: 'b c d' }],
    [override(set(OFF, ['{b}', '0.0.0.0:{c.port}'])), { find: 'a d' }],
  ),
  'an override takes away all weight': overrides(
    [override(set({ weight: 0 }, ['{a}', '{b}'])), { find: 'c d' }],
    [override(set({ 'save.weight': 0 }, ['{d}'])), { save: 'a b c', find: 'a b c d' }],
  ),
  "an override sets a method's timeout": overrides(
    [override(set({ 'slow.timeout': 50 })), { slow: 'timeout' }],
    [override(set({ 'slow.timeout': 15_000 })), { slow: 'in time' }],
  ),
  'an override tags a provider': overrides(
    [override(set({ 'dubbo.tag': 'green' }, ['{a}'])), { find: 'b c d', 'find dubbo.tag=green': 'a' }],
    [override(set({ 'dubbo.tag': 'blue' }, ['{b}'])), { find: 'a c d', 'find dubbo.tag=blue': 'b t' }],
  ),
  'a later item outranks an earlier one': overrides(
    [override([set(OFF, ['{a}', '{b}']), set({ disabled: false }, ['{b}'])]), { find: 'b c d' }],
    [override([set({ ...OFF, priority: 2 }, ['{c}']), set({ disabled: false }, ['{c}'])]), { find: 'a b d' }],
  ),
  'items for others, and items that are switched off': overrides(
    [
      override([
        set(OFF, ['{a}'], { applications: [CONSUMER_APPLICATION] }),
        set(OFF, ['{b}'], { applications: ['other'] }),
        set(OFF, ['{c}'], { side: undefined }),
        set({ enabled: false }, ['{d}']),
      ]),
      { find: 'b c d' },
    ],
    [
      override([set(OFF, ['{a}']), set(OFF, ['{b}'], { type: 'disabled', enabled: true })], {
        enabled: false,
      }),
      { find: 'a c d' },
    ],
  ),
  'an override with a match': overrides(
    [
      override(set(OFF, undefined, { match: { providerAddress: { wildcard: '*:{a.port}' } } })),
      { find: 'b c d' },
    ],
    [
      override([
        set(OFF, ['{b}'], { match: { app: { oneof: [{ exact: 'other' }, { regex: 'shop-\\w+' }] } } }),
        set(OFF, ['{c}'], { match: { service: { oneof: [{ prefix: 'other.' }] } } }),
      ]),
      { find: 'a c d' },
    ],
  ),
  "an override of the consumer's application": {
    key: `${CONSUMER_APPLICATION}.configurators`,
    versions: [
      [override(set(OFF, ['{d}']), { scope: 'application', key: CONSUMER_APPLICATION }), { find: 'a b c' }],
      [
        override(
          [
            set(OFF, ['{a}'], { services: [SERVICE_KEY] }),
            set(OFF, ['{b}'], { services: ['other.Service'] }),
          ],
          {
            scope: 'application',
            key: CONSUMER_APPLICATION,
          },
        ),
        { find: 'b c d' },
      ],
    ],
  },
  'an override of Dubbo 2.7, and a list of URLs': overrides(
    [override(set(OFF, ['{c}']), { configVersion: 'v2.7' }), { find: 'a b d' }],
    [`["override://{b}/${Places.name}?version=${VERSION}&disabled=true"]`, { find: 'a c d' }],
  ),
};

const onProvider = (parameters, ...addresses) => ({ side: 'provider', addresses, parameters });

const forProviders = (item) => override(item, { scope: 'application', key: PROVIDER_APPLICATION });

/** Only the provider applies these. Consumers see what it then publishes. */
export const PROVIDER_OVERRIDES = {
  'a Nest provider is disabled, and comes back': {
    key: `${PROVIDER_APPLICATION}.configurators`,
    versions: [
      [forProviders(onProvider(OFF, '{a}')), { find: 'b c d' }],
      [forProviders(onProvider(OFF, '{b}')), { find: 'a c d' }],
    ],
  },
  'a Nest provider loses its weight': overrides(
    [override(onProvider({ weight: 0 }, '{c}')), { find: 'a b d' }],
    [override(onProvider({ weight: 0 }, '{d}')), { find: 'a b c' }],
  ),
};

const legacyUrl = (start, category, query) =>
  `${start}/${Places.name}?category=${category}&dynamic=false&version=${VERSION}&${query}`;
const route = (rule, more = '') =>
  legacyUrl('route://0.0.0.0', 'routers', `router=condition&rule=${encodeURIComponent(rule)}${more}`);

export const LEGACY_OVERRIDE = {
  key: `/dubbo/${Places.name}/configurators`,
  versions: [
    [legacyUrl('override://{a}', 'configurators', 'side=consumer&disabled=true'), { find: 'b c d' }],
    [
      legacyUrl('override://0.0.0.0', 'configurators', 'side=consumer&slow.timeout=50'),
      { slow: 'timeout', find: 'a b c d' },
    ],
  ],
};

export const LEGACY_ROUTER = {
  key: `/dubbo/${Places.name}/routers`,
  versions: [
    [route('method = find => rack = 1,20'), { find: 'a b', save: 'a b c d' }],
    [route('method = save => rack = 7', '&force=true'), { save: 'none' }],
  ],
};
