import { createHook } from 'node:async_hooks';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { RuleWatch } from '../../lib/governance/rule-watch';
import { Discovery } from '../../lib/registry/discovery';
import { closeAfterTest, failureOf } from '../support/app';
import { ROOT } from '../support/docs';
import { freePort } from '../support/process';
import { eventually } from '../support/time';
import { listen } from '../support/wire';
import { consume, FAKES, hurry, provide } from './echoes';
import { fakeNacos } from './fake-nacos';

const QUERY = { name: 'test.Echo' };
const SILENT = { log() {}, warn() {}, error() {} };

/** Follows the providers and a rule, as a client does. */
async function follow(registry) {
  const discovery = new Discovery({ registry, application: 'web' }, SILENT);
  closeAfterTest(() => discovery.close());
  const rules = RuleWatch.of(discovery.governance.source, SILENT);
  const seen = vi.fn();
  const subscription = discovery.watch(QUERY).subscribe(seen);
  subscription.add(rules.conditions(['web']).subscribe(seen));
  await eventually(() => expect(seen.mock.calls.length).toBeGreaterThan(1));
  return { discovery, subscription };
}

/** The timers that lib/ starts from now on, and that have neither fired nor been cleared. */
function pendingTimers() {
  const stacks = new Map();
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 30;
  const hook = createHook({
    init(id, type) {
      const stack = type === 'Timeout' ? new Error().stack : '';
      if (stack.includes(join(ROOT, 'lib')) && !stack.includes('log-summary')) stacks.set(id, stack);
    },
    destroy: (id) => stacks.delete(id),
  }).enable();
  closeAfterTest(() => (hook.disable(), (Error.stackTraceLimit = stackTraceLimit)));
  return () => [...stacks.values()];
}

describe.each(FAKES)('discovery in %s', (product, startFake) => {
  it('leaves no connection and no timer when it closes, though the registry hangs', async () => {
    const registry = await startFake();
    const timers = pendingTimers();
    const { discovery, subscription } = await follow(`${registry.url}?timeout=600000&session=600000`);
    expect(timers()).not.toEqual([]);
    registry.nodes[0].isHung = true;
    subscription.unsubscribe();
    await discovery.close();
    await eventually(() => expect([timers(), registry.connectionCount()]).toEqual([[], 0]), 500);
    expect(discovery.inspect()).toEqual([{ url: registry.url, state: 'idle' }]);
  });

  it('hangs up when it is closed before a node has answered', async () => {
    const sockets = [];
    const mute = await listen(createServer((socket) => sockets.push(socket.resume())));
    const offset = product === 'Nacos' ? '&nacos.server.grpc.port.offset=0' : '';
    const discovery = new Discovery({ registry: `${product}://${mute}?timeout=600000${offset}` }, SILENT);
    const connecting = failureOf(discovery.connect());
    await eventually(() => expect(sockets).toHaveLength(1));
    await discovery.close();
    expect((await connecting).message).toContain('has been closed');
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
  });

  it('connects if one registry answers, and else names them all without credentials', async () => {
    const { url } = await startFake();
    const down = `${product.toLowerCase()}://ann:secret@127.0.0.1:${(await freePort()) - 1000}?timeout=300`;
    const [partly, never] = [[down, url], down].map((registry) => new Discovery({ registry }, SILENT));
    closeAfterTest(() => Promise.all([partly.close(), never.close()]));
    await partly.connect();
    expect(partly.inspect()).toMatchObject([{ state: 'connecting' }, { state: 'connected' }]);
    await expect(never.connect()).rejects.toThrow(RegExp(`^Cannot reach ${product} at 127[^@]+ECONNREFUSED`));
  });

  it('says which groups are listed', async () => {
    const { url } = await startFake();
    await provide(url, { group: 'blue' });
    const { discovery, subscription } = await follow(url);
    expect(discovery.describeListing(QUERY)).toBe(`${url} lists it as "blue/test.Echo"`);
    subscription.unsubscribe();
    expect(discovery.describeListing(QUERY)).toBe(`${url} has not answered`);
  });

  it('does not list a consumer again for a call after the shutdown', async () => {
    const registry = await startFake();
    const url = `${registry.url}${product === 'Nacos' ? '?register-consumer-url=true' : ''}`;
    await provide(registry.url);
    const { client, ask } = consume(url, { application: 'web' });
    await ask();
    await eventually(() => expect(registry.urls('consumer')).toHaveLength(1));
    await client.onApplicationShutdown();
    await eventually(() => expect(registry.urls('consumer')).toEqual([]));
    expect(await ask()).toBe('here');
    expect(registry.urls('consumer')).toEqual([]);
  });
});

it('a client that closes cancels its subscriptions in Nacos', async () => {
  const nacos = await fakeNacos();
  const { client, reachesNone } = consume(nacos.url, { application: 'web' });
  await reachesNone();
  const { length } = nacos.subscriptions();
  await client.close();
  const cancelled = nacos.requests.filter(({ fields }) => (fields.subscribe ?? fields.listen) === false);
  await eventually(() => expect(cancelled).toHaveLength(length));
  expect(length).toBeGreaterThan(5);
});

it('a service that nobody follows any more loses its subscriptions and its consumer entry', async () => {
  hurry(1000, 5000, 10_000);
  const nacos = await fakeNacos();
  const { subscription } = await follow(`${nacos.url}?register-consumer-url=true&timeout=60000`);
  await eventually(() => expect(nacos.urls('consumer')).toHaveLength(1));
  expect(nacos.subscriptions()).not.toEqual([]);
  subscription.unsubscribe();
  await eventually(() => expect([nacos.subscriptions(), nacos.urls('consumer')]).toEqual([[], []]));
});
