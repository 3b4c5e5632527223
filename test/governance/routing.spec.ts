import { describe, expect, it } from 'vitest';
import { CONDITIONS, governed, OVERRIDES, provider, PROVIDERS, TAGS } from './rules';

const [EAST, WEST] = PROVIDERS.map(({ host }) => host);
const override = (parameters, more = {}) => ({
  configVersion: 'v3.0',
  key: 'a.Users',
  configs: [{ side: 'consumer', parameters, ...more }],
});
const tagAt = (addresses, more = {}) => ({ tags: [{ name: 'gray', addresses }], ...more });
const GRAY = { metadata: { 'dubbo.tag': 'gray' } };

describe('when rules leave no provider, the reason names the rule', () => {
  it.each([
    [CONDITIONS, { conditions: ['method = find =>'] }, {}, `: the rule "${CONDITIONS}" leaves none`],
    [TAGS, tagAt(['*']), {}, `: the rule "${TAGS}" leaves none`],
    [
      TAGS,
      tagAt(['10.9.9.9'], { force: true }),
      GRAY,
      ` with the tag "gray": the rule "${TAGS}" leaves none`,
    ],
    [OVERRIDES, override({ disabled: true }), {}, `: 2 are disabled by the rule "${OVERRIDES}"`],
    [OVERRIDES, override({ 'dubbo.tag': 'red' }), {}, `: some are tagged by the rule "${OVERRIDES}"`],
    [
      'routers',
      ['route://0.0.0.0/a.Users?rule=%3D%3E+false'],
      {},
      ': the rule "a.Users/routers" leaves none',
    ],
  ])('%s: %j', (key, rule, call, reason) => {
    const { write, reach } = governed();
    write(key, rule);
    expect(reach(call)).toBe(reason);
  });

  it('that a provider has applied to itself', () => {
    const { write, reach } = governed([provider(EAST, { disabled: 'true' })]);
    expect(reach()).toBe(': 1 is disabled');
    write(OVERRIDES, override({ disabled: true }, { side: 'provider' }));
    expect(reach()).toBe(`: 1 is disabled by the rule "${OVERRIDES}"`);
  });
});

it.each([
  ['10.0.0.5', '10.0.0.5', '10.0.0.50'],
  [' 10.0.0.5:50051 ', '10.0.0.5', '10.0.0.6'],
  ['10.*.0.3-7:50051', '10.4.0.7', '10.4.0.8'],
  ['10.0.1.0/24', '10.0.1.200', 'host-1'],
  ['127.0.0.1', '127.0.0.1', '127.0.0.2'],
  ['Cafe-1:50051', 'cafe-1', 'cafe-2'],
  ['[2001:DB8:0::1]:50051', '2001:db8::1', '2001:db8::2'],
  ['2001:db8:0:0:0:0:a-f:*', '2001:db8::b:1', '2001:db8::9:1'],
  ['2001:db8::/32', '2001:db8:5::1', '2001:db9::1'],
])('the address %j takes in %s and not %s', (pattern, inside, outside) => {
  const { write, reach } = governed([provider(inside), provider(outside)]);
  write(TAGS, {
    tags: [
      { name: 'gray', addresses: [pattern] },
      { name: 'red', addresses: ['*:1', `${outside.includes(':') ? '[::]' : outside}:1`] },
    ],
  });
  expect([reach(GRAY), reach()]).toEqual([[inside], [outside]]);
});

it.each([
  ['= 9007199254740993', 9007199254740993n, true],
  ['= true', true, true],
  ['= null', undefined, true],
  ['= 王*', '王伟', true],
  ['= *Object*', {}, false],
  ['!= x', {}, true],
])('arguments[1] %s, for %s, is %s', (test, value, holds) => {
  const { write, reach } = governed();
  write(CONDITIONS, { conditions: [`arguments[1] ${test} => zone = east`] });
  expect(reach({ args: ['first', value] })).toEqual(holds ? [EAST] : [EAST, WEST]);
});

it('a generic call is routed as a call of the method that it names', () => {
  const { write, reach } = governed();
  write(CONDITIONS, { conditions: ['method = find => zone = east', 'method != find => zone = west'] });
  const generic = (method) => reach({ name: '$invoke', args: [method, [], []] });
  expect([generic('find'), generic('save')]).toEqual([[EAST], [WEST]]);
});

it("names that every object has are no provider's parameters", () => {
  const { write, reach, state } = governed();
  write(CONDITIONS, { force: true, conditions: ['=> constructor != x'] });
  expect(reach()).toContain('leaves none');
  write(OVERRIDES, 'key: a.Users\nconfigs: [{ side: consumer, parameters: { __proto__: x } }]');
  expect(Object.entries(state.routing.providers[0].overrides)).toEqual([['__proto__', 'x']]);
});

it('reads anchors and merges, and keeps a number as it was typed', () => {
  const { write, state } = governed();
  write(
    OVERRIDES,
    'key: a.Users\nbase: &base { side: consumer }\nconfigs: [{ <<: *base, parameters: { build: 1.10, sticky: Yes } }]',
  );
  expect(state.routing.providers[0].overrides).toEqual({ build: '1.10', sticky: 'true' });
});

it('overrides rank from legacy URLs through the application to the service', () => {
  const { write, state } = governed([PROVIDERS[0], provider(WEST, {}, { level: 'instance' })]);
  const legacy = (start, query) => `${start}/a.Users?category=configurators&${query}`;
  write('configurators', [
    legacy('override://10.0.9.9', 'a=host'),
    legacy('override://0.0.0.0', 'a=any&b=legacy&c=legacy&router=script'),
    legacy('absent://0.0.0.0', 'zone=north&d=absent'),
    legacy('override://0.0.0.0', 'e=off&enabled=false'),
    legacy('override://0.0.0.0', 'e=other&group=other'),
    legacy('override://0.0.0.0', 'e=other&application=other'),
    legacy('override://0.0.0.0', 'e=other&~zone=west'),
  ]);
  write('web.configurators', {
    ...override({ b: 'application', c: 'application' }),
    scope: 'application',
    key: 'web',
  });
  write(OVERRIDES, override({ c: 'service' }));
  expect(state.routing.providers.map(({ overrides }) => overrides)).toEqual([
    { a: 'host', b: 'application', c: 'service', d: 'absent' },
    { b: 'application', c: 'service' },
  ]);
  expect(state.routing.describe().map(({ key }) => key)).toEqual([
    'a.Users/configurators',
    'web.configurators',
    OVERRIDES,
  ]);
});

it('follows the rules of every application that offers the service', () => {
  const { write, reach, lists } = governed([PROVIDERS[0]]);
  write('canary.tag-router', tagAt([WEST]));
  lists.next([PROVIDERS[0], provider(WEST, { application: 'canary' })]);
  expect([reach(GRAY), reach()]).toEqual([[WEST], [EAST]]);
});

it('finds the rules under the name and version that the providers are listed by', () => {
  const listed = { interface: 'com.acme.Users', version: '1.0.0' };
  const { write, reach } = governed([provider(EAST, listed), provider(WEST, listed)]);
  write('com.acme.Users:1.0.0:.configurators', {
    ...override({ disabled: true }, { providerAddresses: [EAST] }),
    key: 'com.acme.Users:1.0.0',
  });
  expect(reach()).toEqual([WEST]);
});

it('gives the same list for the same outcome, and right ones however many outcomes there are', () => {
  const BITS = 13;
  const hosts = Array.from({ length: BITS + 1 }, (_, index) => `10.0.0.${index}`);
  const { write, route, reach } = governed(hosts.map((host) => provider(host)));
  write(CONDITIONS, {
    conditions: hosts.slice(1).map((host, bit) => `arguments[${bit}] = 1 => host != ${host}`),
  });
  const callFor = (number) => ({ args: Array.from({ length: BITS }, (_, bit) => (number >> bit) & 1) });
  const first = route(callFor(5));
  expect(route(callFor(5))).toBe(first);
  for (let number = 0; number < 2 ** BITS; number++) {
    const { args } = callFor(number);
    expect(reach({ args }).join()).toBe(hosts.filter((_, index) => !args[index - 1]).join());
  }
  // It has had to forget.
  expect(route(callFor(5))).not.toBe(first);
});
