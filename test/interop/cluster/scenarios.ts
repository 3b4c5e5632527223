/**
 * A scenario is some providers, a consumer and an outcome.
 *
 * - `providers`: by the name they answer with, in the settings of `Beans.java`. A name's first letter says which of
 *   the applications a and b has it.
 * - `java`, `ours`: the consumer's settings. `both` are those that the two spell alike.
 * - `override`: the parameters of an operator's rule for consumers.
 * - `call`: `who`, `caller`, or the ms that `slow` takes. It is made `count` times.
 * - `outcome`: who answered, or the kind of failure. `javaOutcome` gives Java's where the manual lists a difference.
 * - `nest`: the options of a Nest provider that stands in for the Java one, for a Java consumer to call.
 * - `ways`, `releases`: where the scenario makes sense, if not everywhere.
 */
const REGISTRY = ['interface', 'instance'];
const DUBBO_3 = ['3.3', '3.2'];
const MODERN = [...DUBBO_3, '2.7'];
const BASIC = { username: 'ann', password: 'open-sesame' };
const KEYS = { accessKeyId: 'key-1', secretAccessKey: 'hush-hush' };

const free = (parameters) =>
  Object.fromEntries(Object.entries(parameters).map(([key, value]) => [`parameters.${key}`, value]));
const basic = (password = BASIC.password) => free({ auth: true, username: BASIC.username, password });
const keys = (secret = KEYS.secretAccessKey) =>
  free({
    auth: true,
    authenticator: 'accesskey',
    '.accessKeyId': KEYS.accessKeyId,
    '.secretAccessKey': secret,
  });

const variants = {
  'no settings': { providers: { a: {} }, outcome: 'a' },
  'a group and a version': {
    providers: { a: { group: 'blue', version: '2.0.0' }, a2: { group: 'red', version: '2.0.0' }, b: {} },
    both: { group: 'blue', version: '2.0.0' },
    count: 6,
    ways: REGISTRY,
    outcome: 'a',
  },
  'a group and a version that only the url names': {
    providers: { a: { group: 'blue', version: '2.0.0' } },
    ways: ['direct'],
    outcome: 'a',
  },
  "a group and a version among the provider's defaults": {
    providers: { a: { 'provider.group': 'blue', 'provider.version': '2.0.0' } },
    both: { group: 'blue', version: '2.0.0' },
    outcome: 'a',
  },
  'another version': {
    providers: { a: { version: '2.0.0' } },
    both: { version: '3.0.0' },
    ways: REGISTRY,
    outcome: 'no provider',
  },
  'a group, for a consumer with none': {
    providers: { a: { group: 'blue' } },
    ways: REGISTRY,
    outcome: 'no provider',
  },
  'version 1.0.0 beside none, for a consumer of 1.0.0': {
    providers: { a: {}, b: { version: '1.0.0' } },
    both: { version: '1.0.0', loadbalance: 'roundrobin' },
    count: 4,
    ways: REGISTRY,
    outcome: 'b',
  },
  'version 1.0.0 beside none, for a consumer of none': {
    providers: { a: {}, b: { version: '1.0.0' } },
    both: { loadbalance: 'roundrobin' },
    count: 4,
    ways: REGISTRY,
    outcome: 'a',
  },
  'version 1.0.0 alone, for a consumer of none': {
    providers: { a: { version: '1.0.0' } },
    ways: REGISTRY,
    outcome: 'a',
    javaOutcome: () => 'no provider',
  },
  'two versions, for a consumer of any': {
    providers: { a: { version: '2.0.0' }, b: { version: '3.0.0', token: true } },
    both: { version: '*', loadbalance: 'roundrobin' },
    count: 4,
    outcome: 'a b',
  },
  'a group, for a consumer of any': {
    providers: { a: { group: 'blue' } },
    both: { group: '*' },
    outcome: 'a',
  },
  'two groups, for a consumer that lists one of them': {
    providers: { a: { group: 'blue' }, b: { group: 'red' } },
    both: { group: 'green,red' },
    count: 6,
    ways: REGISTRY,
    outcome: 'b',
  },
  'a path of its own': {
    providers: { a: { path: 'probes' } },
    outcome: 'a',
    javaOutcome: ({ way, protocol }) =>
      way === 'instance' ? 'no provider' : protocol === 'tri' && 'not found',
  },
  'a context path': {
    providers: { a: { 'provider.contextpath': 'shop' } },
    outcome: 'a',
    javaOutcome: ({ way, protocol, release }) =>
      way === 'instance' ? 'no provider' : protocol === 'tri' && release === '3.2' && 'not found',
  },
  'a provider that reads who calls': {
    providers: { a: {} },
    call: 'caller',
    releases: MODERN,
    outcome: 'shop-web',
  },
  'a consumer that names the application': {
    providers: { a: {}, b: {} },
    both: { providedBy: 'b', loadbalance: 'roundrobin' },
    count: 4,
    ways: ['instance'],
    outcome: 'b',
  },
};

const secrets = {
  'a random token': { providers: { a: { token: true } }, nest: { token: true }, outcome: 'a' },
  'a fixed token': { providers: { a: { token: 'abc-123' } }, nest: { token: 'abc-123' }, outcome: 'a' },
  'a token for each provider': {
    providers: { a: { token: true }, b: { token: true } },
    both: { loadbalance: 'roundrobin', retries: 0 },
    count: 4,
    outcome: 'a b',
  },
  "a token among the provider's defaults": {
    providers: { a: { 'provider.token': 'abc-123' } },
    outcome: 'a',
  },
  'a token, for a consumer that bypasses the registry': {
    providers: { a: { token: true } },
    nest: { token: true },
    ways: ['address'],
    // Over Triple, a 3.2 provider never answers such a call.
    releases: ['3.3', '2.7', '2.6'],
    outcome: 'refused',
  },
  'basic authentication': {
    providers: { a: basic() },
    nest: { auth: BASIC },
    java: basic(),
    ours: { auth: BASIC },
    releases: ['3.3'],
    outcome: 'a',
  },
  'basic authentication, with a wrong password': {
    providers: { a: basic() },
    nest: { auth: BASIC },
    java: basic('guess'),
    ours: { auth: { ...BASIC, password: 'guess' } },
    releases: ['3.3'],
    outcome: 'refused',
  },
  'basic authentication, for a consumer with no credentials': {
    providers: { a: basic() },
    nest: { parameters: { auth: true, ...BASIC } },
    releases: ['3.3'],
    ways: REGISTRY,
    outcome: 'a',
  },
  'an access key': {
    providers: { a: { ...keys(), group: 'blue', version: '2.0.0' } },
    nest: { auth: KEYS, group: 'blue', version: '2.0.0' },
    both: { group: 'blue', version: '2.0.0' },
    java: keys(),
    ours: { auth: KEYS },
    releases: DUBBO_3,
    outcome: 'a',
  },
  'an access key, with a wrong secret': {
    providers: { a: keys() },
    nest: { auth: KEYS },
    java: keys('guess'),
    ours: { auth: { ...KEYS, secretAccessKey: 'guess' } },
    // A 3.2 consumer cannot decode its provider's refusal.
    releases: ['3.3'],
    outcome: 'refused',
  },
};

const timeouts = {
  'a short timeout': {
    providers: { a: { timeout: 100 } },
    nest: { timeout: 100 },
    call: 700,
    outcome: 'timeout',
  },
  'a long timeout': {
    providers: { a: { timeout: 30_000 } },
    nest: { timeout: 30_000 },
    call: 1200,
    outcome: 'a',
  },
  "a short timeout among the provider's defaults": {
    providers: { a: { 'provider.timeout': 100 } },
    call: 700,
    outcome: 'timeout',
  },
  'a short timeout for the method': {
    providers: { a: { timeout: 30_000, 'method.slow.timeout': 100 } },
    nest: { timeout: 30_000, parameters: { 'slow.timeout': 100 } },
    call: 700,
    outcome: 'timeout',
  },
  'a long timeout for the method': {
    providers: { a: { timeout: 100, 'method.slow.timeout': 30_000 } },
    call: 300,
    outcome: 'a',
  },
  "a short timeout under the consumer's long one": {
    providers: { a: { timeout: 100 } },
    both: { timeout: 30_000 },
    call: 300,
    outcome: 'a',
  },
  "a short timeout for the method, under the consumer's long one for the method": {
    providers: { a: { 'method.slow.timeout': 100 } },
    java: { 'method.slow.timeout': 30_000 },
    ours: { parameters: { 'slow.timeout': 30_000 } },
    call: 300,
    outcome: 'a',
  },
  "a short timeout for the method, beside the consumer's long one for the service": {
    providers: { a: { 'method.slow.timeout': 100 } },
    both: { timeout: 30_000 },
    call: 700,
    outcome: 'a',
    javaOutcome: ({ way }) => way !== 'instance' && 'timeout',
  },
  "an operator's long timeout over the consumer's short one": {
    providers: { a: { timeout: 100 } },
    override: { timeout: 30_000 },
    both: { timeout: 3000 },
    call: 3300,
    ways: ['instance'],
    releases: ['3.3'],
    outcome: 'a',
  },
  "an operator's short timeout over the consumer's long one": {
    providers: { a: {} },
    override: { 'slow.timeout': 100 },
    both: { timeout: 30_000 },
    call: 700,
    ways: ['interface'],
    releases: ['3.3'],
    outcome: 'timeout',
  },
  'no timeout': {
    providers: { a: {} },
    java: { retries: 0 },
    call: 3300,
    ways: ['interface'],
    outcome: 'a',
    javaOutcome: () => 'timeout',
  },
};

/** Without warm-up, so that the weights are the stated ones. */
const pair = (a, b = a) => ({ a: { warmup: 1, ...a }, b: { warmup: 1, ...b } });

const balancing = {
  'round robin by weight': {
    providers: pair({ loadbalance: 'roundrobin', weight: 300 }, { loadbalance: 'roundrobin', weight: 100 }),
    count: 16,
    tally: true,
    releases: MODERN,
    outcome: 'a×12 b×4',
  },
  'round robin by weight, for the method': {
    providers: pair(
      { 'method.who.loadbalance': 'roundrobin', ...free({ 'who.weight': 100 }), weight: 900 },
      { 'method.who.loadbalance': 'roundrobin', ...free({ 'who.weight': 300 }) },
    ),
    count: 16,
    tally: true,
    releases: MODERN,
    outcome: 'a×4 b×12',
  },
  "consistent hashing, under the consumer's round robin": {
    providers: pair({ loadbalance: 'consistenthash' }),
    both: { loadbalance: 'roundrobin' },
    count: 4,
    outcome: 'a b',
  },
  'consistent hashing': {
    providers: pair({ loadbalance: 'consistenthash' }),
    count: 16,
    releases: DUBBO_3,
    outcome: /^[ab]$/,
  },
  'a weight of 0': { providers: pair({ weight: 0 }, { weight: 100 }), count: 16, outcome: 'b' },
  sticky: { providers: pair(free({ sticky: true })), count: 24, outcome: /^[ab]$/, javaOutcome: () => 'a b' },
  'sticky for the method': {
    providers: pair(free({ 'who.sticky': true })),
    count: 16,
    outcome: /^[ab]$/,
    javaOutcome: ({ way }) => way === 'instance' && 'a b',
  },
  'a sticky consumer': { providers: pair({}), both: { sticky: true }, count: 16, outcome: /^[ab]$/ },
  'enabled=false': { providers: pair(free({ enabled: false }), {}), count: 16, ways: REGISTRY, outcome: 'b' },
  'disabled=true': { providers: pair(free({ disabled: true }), {}), count: 16, ways: REGISTRY, outcome: 'b' },
  'a tag, for a consumer with none': {
    providers: pair({ tag: 'gray' }, {}),
    count: 16,
    ways: REGISTRY,
    releases: MODERN,
    outcome: 'b',
  },
  'a tag, for a consumer with it': {
    providers: pair({ tag: 'gray' }, {}),
    both: { tag: 'gray' },
    count: 16,
    ways: REGISTRY,
    releases: MODERN,
    outcome: 'a',
  },
};

export const SCENARIOS = Object.entries({ ...variants, ...secrets, ...timeouts, ...balancing }).map(
  ([title, scenario], index) => ({ title, index, call: 'who', count: 1, ...scenario }),
);
