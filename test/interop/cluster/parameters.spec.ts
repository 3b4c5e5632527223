import { JavaException, TripleClient } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { serve } from '../../support/app';
import { Shop, shopOf } from '../../support/shop';
import { eventually } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { startZooKeeper } from '../registry/zookeeper';
import { startShop } from './java-shop';

const PATIENT = { timeout: 20_000 };
const FAILED = { thrown: 'RpcException' };

/** Our client, called as `startShop`'s Java consumer is. */
function nestConsumer(registry) {
  const clients = new Map();
  return {
    stop: () => Promise.all([...clients.values()].map((client) => client.close())),
    async call({ url, protocol: _, ...options }, method, ...args) {
      const key = String(url);
      if (!clients.has(key))
        clients.set(key, new TripleClient({ ...(url ? { url } : { registry }), application: 'web' }));
      const shop = clients.get(key).getService(Shop, options);
      return lastValueFrom(shop[method](...args)).catch((error) => ({
        thrown: error instanceof JavaException ? error.className : 'RpcException',
        text: error.message,
      }));
    },
  };
}

/** Groups answer in any order, and Dubbo's own exception has several classes and texts. */
function comparable(outcome) {
  if (Array.isArray(outcome)) return outcome.toSorted();
  return outcome?.thrown ? { thrown: outcome.thrown.replace(/.*RpcException$/, 'RpcException') } : outcome;
}

async function inTurn(items, call) {
  const outcomes = [];
  for (const item of items) outcomes.push(await call(item));
  return outcomes;
}

describe.each([
  ['3.3', ['tri', 'dubbo']],
  ['2.7', ['dubbo']],
])('beside Dubbo %s', (release, protocols) => {
  const running = [];
  const consumers = { Java: undefined, Nest: undefined };
  let zookeeper, shops, nest;

  beforeAll(async () => {
    running.push((zookeeper = await startZooKeeper()));
    shops = [];
    // In turn, as both compile the same program.
    for (const name of 'ab') shops.push(await startShop(release, name, zookeeper.url, protocols));
    running.push(...shops);
    nest = await serve(
      [
        ...['a', 'b'].map((group) => shopOf(group, { group, version: 'nest' })),
        ...protocols.map((version) => shopOf('n', { version })),
      ],
      {
        dubbo: true,
        registry: zookeeper.url,
        application: 'shop-nest',
        advertise: { host: LOOPBACK },
        warmup: 0,
        withdrawalDelay: 0,
      },
    );
    running.push({ stop: () => nest.app.close() }, (consumers.Nest = nestConsumer(zookeeper.url)));
    consumers.Java = shops[0];
  });
  afterAll(() => inTurn(running.toReversed(), (each) => each.stop()));

  /** The Java consumer and ours must both get the outcome. */
  async function expectBoth(settings, [method, ...args], expected) {
    for (const [side, consumer] of Object.entries(consumers)) {
      const outcome = await consumer.call(settings, method, ...args);
      const told = `${side} got ${JSON.stringify(outcome)} from ${method}`;
      expect.soft(comparable(outcome), told).toEqual(expected);
    }
  }

  describe.each(protocols)('over %s', (protocol) => {
    /** The providers `a` and `b` are Java's, and `n` is ours. */
    const direct = (names, parameters) => {
      const ports = { a: shops[0].ports[protocol], b: shops[1].ports[protocol], n: nest.port };
      const url = [...names].map((name) => `${protocol}://${LOOPBACK}:${ports[name]}`);
      return { url, version: protocol, parameters: { ...PATIENT, ...parameters } };
    };

    describe.each([
      ['Java', protocol],
      ['Nest', 'nest'],
    ])('with %s providers', (_, version) => {
      const merged = (parameters) => ({
        group: 'a,b',
        version,
        protocol,
        parameters: { ...PATIENT, ...parameters },
      });

      it.each([
        [['list'], ['a', 'b', 'both', 'both']],
        [['array'], ['a', 'b', 'both', 'both']],
        [['numbers'], [97, 98]],
        [['set'], ['a', 'b', 'both']],
        [['map'], { a: 'own', b: 'own', both: 'same' }],
        [
          ['nullAt', 'a'],
          ['b', 'both'],
        ],
        [
          ['unless', 'b'],
          ['a', 'both'],
        ],
        [['who', 'key'], FAILED],
      ])('merger=true makes of %j: %j', (call, expected) =>
        expectBoth(merged({ merger: true }), call, expected),
      );

      it('a merger may be named, and be for one method', async () => {
        const settings = merged({ 'list.merger': 'list', 'set.merger': 'set' });
        await expectBoth(settings, ['list'], ['a', 'b', 'both', 'both']);
        await expectBoth(settings, ['set'], ['a', 'b', 'both']);
      });

      it('a timeout fails the whole of a merged call', () =>
        expectBoth(merged({ merger: true, timeout: 200, retries: 0 }), ['slow', 3000], FAILED));

      it('a fail: mock answers for a timeout, but not for a reply or an exception', async () => {
        const mocked = (timeout) => ({
          ...merged({ mock: 'fail:return [`mock`]', timeout, retries: 0 }),
          group: 'b',
        });
        await expectBoth(mocked(20_000), ['list'], ['b', 'both']);
        await expectBoth(mocked(20_000), ['unless', 'b'], { thrown: 'java.lang.IllegalArgumentException' });
        await expectBoth(mocked(200), ['slow', 3000], ['mock']);
      });
    });

    // Dubbo 2.7 has no adaptive balancer, and its ring moves keys away from a provider that has had many calls.
    const from33 = (trials) => (release === '2.7' ? [] : trials);

    it.each(
      from33([
        ['ab', {}],
        ['abn', {}],
        ['abn', { 'hash.arguments': '4,0,1,2,3,9', 'hash.nodes': 50 }],
      ]),
    )('300 keys reach the same of the providers %s from both languages, with %j', async (names, more) => {
      const settings = direct(names, { loadbalance: 'consistenthash', ...more });
      const calls = Array.from({ length: 300 }, (_, index) => {
        const text = index === 0 ? null : `${index % 2 ? 'key' : '键'} ${index}`;
        const numbers = [2n ** 60n + BigInt(index), index * 10 ** ((index % 17) - 8), index / 10];
        return more['hash.arguments'] ? ['whoOf', text, ...numbers, [index, 7]] : ['who', text];
      });
      const [fromJava, fromNest] = await inTurn(Object.values(consumers), (consumer) =>
        inTurn(calls, (call) => consumer.call(settings, ...call)),
      );
      expect(new Set(fromJava)).toEqual(new Set(names));
      expect(fromNest).toEqual(fromJava);
    });

    it.each(from33(['Java ab', 'Java bn', 'Nest ab', 'Nest bn']))(
      'adaptive splits calls evenly: %s',
      async (trial) => {
        const [side, names] = trial.split(' ');
        const settings = direct(names, { loadbalance: 'adaptive' });
        const replies = await inTurn(Array(300).keys(), () => consumers[side].call(settings, 'who', 'key'));
        const shares = [...names].map((name) => replies.filter((reply) => reply === name).length);
        expect(shares[0] + shares[1]).toBe(300);
        expect(Math.min(...shares), String(shares)).toBeGreaterThan(100);
      },
    );
  });

  it.each([
    ['force:return null', { who: null, list: null, count: 0, isOpen: false }],
    ['force:return empty', { who: '', list: [], numbers: [], set: [], map: {}, count: 0, isOpen: false }],
    ['force:return empty', { item: { name: '', stock: 0, tags: [] } }],
    ['force:return 42', { who: '42', count: 42 }],
    ['force:return false', { isOpen: false }],
    ['force:return "a b"', { who: 'a b' }],
    ['force:return+sold%20out', { who: 'sold out' }],
    ['force:return [`x`,`y`]', { list: ['x', 'y'], array: ['x', 'y'], set: ['x', 'y'] }],
    [
      'force:return {"name":"pen","stock":3,"tags":["new"]}',
      { item: { name: 'pen', stock: 3, tags: ['new'] } },
    ],
    ['force:return many', { count: FAILED }],
    ['force:throw', { who: FAILED }],
    ['force:throw java.lang.IllegalStateException', { who: { thrown: 'java.lang.IllegalStateException' } }],
    ['return down', { who: 'down' }],
    ['fail:throw java.lang.IllegalStateException', { who: { thrown: 'java.lang.IllegalStateException' } }],
  ])('mock=%s gives %j', async (mock, outcomes) => {
    // Through the registry, as Java passes over a mock where it has one direct URL.
    const settings = {
      group: 'b',
      version: mock.startsWith('force') ? 'dubbo' : 'absent',
      parameters: { mock },
    };
    for (const [method, expected] of Object.entries(outcomes))
      await expectBoth(settings, method === 'who' ? ['who', 'key'] : [method], expected);
  });

  it.each([
    ['providers', 'dubbo', /^[abn]$/],
    ['no provider', 'absent', /No provider/],
  ])("an operator's mock comes and goes, for a service with %s", async (_, version, usual) => {
    const key = `shop.Shop:${version}:.configurators`;
    const expectAll = (expected) =>
      inTurn(Object.values(consumers), (consumer) =>
        eventually(async () => {
          const outcome = await consumer.call({ version, parameters: PATIENT }, 'who', 'key');
          expect(outcome.text ?? outcome).toMatch(expected);
        }),
      );
    await expectAll(usual);
    const configs = [
      { addresses: ['0.0.0.0'], side: 'consumer', parameters: { mock: 'force:return closed' } },
    ];
    await zookeeper.putRule(
      key,
      stringify({
        configVersion: 'v2.7',
        scope: 'service',
        key: `shop.Shop:${version}`,
        enabled: true,
        configs,
      }),
    );
    await expectAll(/^closed$/);
    await zookeeper.removeRule(key);
    await expectAll(usual);
  });
});
