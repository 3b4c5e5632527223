import fc from 'fast-check';
import { NEVER, Subject } from 'rxjs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { CONDITIONS, governed, OVERRIDES, provider, PROVIDERS, TAGS } from './rules';

const [EAST, WEST] = PROVIDERS.map(({ host }) => host);
const tagged = (value) => ({
  configVersion: 'v3.0',
  tags: [{ name: 'gray', match: [{ key: 'zone', value }] }],
});
const item = (more) => ({
  configVersion: 'v3.0',
  key: 'a.Users',
  configs: [{ side: 'consumer', parameters: { disabled: true }, ...more }],
});
const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');

/** Each leaves untagged calls to the east alone. */
const SOUND = {
  [CONDITIONS]: { conditions: ['=> zone = east'] },
  [OVERRIDES]: item({ providerAddresses: [WEST] }),
  [TAGS]: tagged({ exact: 'west' }),
};

describe('a broken rule is logged with its key and cause, and the previous one stays', () => {
  it.each([
    ['bad YAML', CONDITIONS, 'force: true\nconditions: [a', 'line 2'],
    ['two documents', CONDITIONS, 'conditions: [a=b]\n---\nforce: true', 'more than one document'],
    ['no mapping', CONDITIONS, 'some words', 'must be a mapping'],
    ['no conditions', CONDITIONS, 'force: true', 'conditions is missing'],
    ['a mapping for a condition', CONDITIONS, 'conditions: [{ a: b }]', 'conditions[0] must be text'],
    ['a stray operator', CONDITIONS, { conditions: ['=> zone == west'] }, 'stray "=="'],
    ['a later version', CONDITIONS, { configVersion: 'v3.2', conditions: ['=>'] }, 'later than v3.1'],
    [
      'a weight in words',
      CONDITIONS,
      'configVersion: v3.1\nconditions: [to: [weight: half]]',
      'conditions[0].to[0].weight must be a number',
    ],
    ['too many conditions', CONDITIONS, { conditions: Array(1001).fill('a=b') }, 'more than 1000'],
    ['too long a text', CONDITIONS, `conditions: [a=${'b'.repeat(300_000)}]`, 'longer than 262144'],
    [
      'too many aliases',
      CONDITIONS,
      `a: &a a=b\nconditions: [${Array(101).fill('*a')}]`,
      'more than 100 aliases',
    ],
    [
      'aliases that multiply',
      CONDITIONS,
      `k0: &k0 [a]\n${lines(40, (n) => `k${n + 1}: &k${n + 1} [*k${n}, *k${n}]`)}`,
      'aliases expand',
    ],
    [
      'merges that multiply',
      CONDITIONS,
      `k0: &k0 {a: b}\n${lines(40, (n) => `k${n + 1}: &k${n + 1} {<<: [*k${n}, *k${n}]}`)}`,
      'aliases expand',
    ],
    ['an alias in its own anchor', CONDITIONS, 'conditions: &a [*a]', 'nested more than 32'],
    ['deep nesting', CONDITIONS, `a: ${'['.repeat(100)}${']'.repeat(100)}`, 'nested more than 32'],
    ['lists deeper than the stack', CONDITIONS, '- '.repeat(100_000), 'nested more than 32'],
    ['too many tokens', CONDITIONS, `[${'a,'.repeat(100_000)}]`, 'more than 100000 tokens'],
    ['an item without parameters', OVERRIDES, item({ parameters: {} }), 'configs[0].parameters is missing'],
    [
      'too many parameters',
      OVERRIDES,
      item({ parameters: { ...Array(1001).fill(1) } }),
      'more than 1000 parameters',
    ],
    ['an override without a key', OVERRIDES, { ...item(), key: null }, 'key is missing'],
    ['a list of what are no URLs', OVERRIDES, '["timeout=3"]', 'is not a URL'],
    ['a bad subnet', OVERRIDES, item({ match: { address: { cird: '10.0.0.0/33' } } }), 'not a subnet'],
    ['a short range', TAGS, { tags: [{ name: 'gray', addresses: ['10.0.*'] }] }, 'must have 4 parts'],
    ['a misspelled matcher', TAGS, tagged({ exactly: 'east' }), 'needs one of exact'],
    ['a back-reference', TAGS, tagged({ regex: '(a)\\1' }), "not in RE2's syntax"],
    ['a huge regex', TAGS, tagged({ regex: '.{1000}'.repeat(6) }), 'past 5000 instructions'],
  ])('%s', (_, key, broken, cause) => {
    const { write, reach, logs, state } = governed();
    write(key, SOUND[key]);
    write(key, broken);
    expect(logs).toEqual([expect.stringContaining(`"${key}" is broken, so the previous one stays`)]);
    expect(logs[0]).toContain(cause);
    expect(reach()).toEqual([EAST]);
    expect(state.routing.describe().map(({ text }) => JSON.parse(text))).toEqual([SOUND[key]]);
    write(key, undefined);
    expect(reach()).toEqual([EAST, WEST]);
  });

  it('also when the providers change', () => {
    const { write, reach, logs, lists } = governed();
    write(CONDITIONS, SOUND[CONDITIONS]);
    write(CONDITIONS, '[');
    lists.next([...PROVIDERS, provider('10.0.0.3', { zone: 'east', application: 'other' })]);
    expect([reach(), logs.length]).toEqual([[EAST, '10.0.0.3'], 1]);
  });

  it('whatever is cut from a rule or put into it', () => {
    const { write, reach, logs } = governed();
    const scraps = fc.constantFrom('', ...'"[]{}:,&*!=~$\n#-', 'null', '[]', '{}', '__proto__', '<<');
    const edit = fc.tuple(fc.constantFrom(...Object.keys(SOUND)), fc.nat(140), fc.nat(12), scraps);
    const survives = fc.property(edit, ([key, at, cut, scrap]) => {
      const text = JSON.stringify(SOUND[key]);
      write(key, text);
      logs.length = 0;
      write(key, text.slice(0, at) + scrap + text.slice(at + cut));
      expect(logs.join()).not.toMatch(/Cannot read|is not a function|\n/);
      if (logs.join().includes('is broken')) expect(reach()).toEqual([EAST]);
      write(key, undefined);
      expect(reach()).toEqual([EAST, WEST]);
    });
    fc.assert(survives, { seed: 17, numRuns: 200 });
  });
});

it('a regex that would backtrack without end is matched', () => {
  const { write, reach } = governed([
    provider(EAST, { zone: `${'a'.repeat(5000)}!` }),
    provider(WEST, { zone: 'aaa' }),
  ]);
  write(TAGS, tagged({ regex: '(a+)+' }));
  expect(reach()).toEqual([EAST]);
});

it('scripts are not run, and get one warning each', () => {
  const { write, reach, logs, lists } = governed();
  const legacy = 'script://0.0.0.0/a.Users?type=javascript&rule=globalThis.hasRun%3Dtrue';
  write('users.script-router', { type: 'javascript', script: 'globalThis.hasRun = true' });
  write('users.script-router', { type: 'javascript', script: 'globalThis.hasRun = 1' });
  write('routers', [legacy]);
  write('routers', [legacy, 'condition://0.0.0.0/a.Users?rule=zone%3Deast']);
  lists.next([...PROVIDERS]);
  expect(logs).toEqual([
    expect.stringMatching(/"users.script-router".*never run/),
    expect.stringMatching(/"a.Users\/routers".*never run/),
  ]);
  expect([reach(), globalThis.hasRun]).toEqual([[EAST], undefined]);
});

it.each([
  [OVERRIDES, item({ side: undefined }), 'configs[0] has no effect'],
  [OVERRIDES, item({ parameters: { enabled: false } }), 'switched off by disabled: true'],
  [TAGS, { ...tagged({ exact: 'west' }), configVersion: 'v2.7' }, 'without configVersion v3.0'],
  [CONDITIONS, { conditions: ['attachments[a.b] = c => zone = east'] }, 'cut at its first dot'],
])('a part of %s that Java ignores too gets a warning', (key, rule, warning) => {
  const { write, reach, logs } = governed();
  write(key, rule);
  expect(logs).toEqual([expect.stringContaining(warning)]);
  expect(reach({ metadata: { 'a.b': 'c' } })).toEqual([EAST, WEST]);
});

it('the first calls wait for the rules, but not for ever', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const late = new Subject();
  const { state, reach } = governed(PROVIDERS, {
    source: { watchRule: (key) => (key === CONDITIONS ? late : NEVER) },
  });
  vi.advanceTimersByTime(2999);
  expect(state.routing).toBeUndefined();
  vi.advanceTimersByTime(1);
  expect(reach()).toEqual([EAST, WEST]);
  late.next(JSON.stringify(SOUND[CONDITIONS]));
  expect(reach()).toEqual([EAST]);
});
