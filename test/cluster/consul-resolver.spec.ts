import { createServer } from 'node:http';
import { expect, it, vi } from 'vitest';
import { closeAfterTest, connect, serve } from '../support/app';
import { extractSamples } from '../support/docs';
import { addressOf, inTurn, outcomeOf } from '../support/providers';
import { Shop, shopOf } from '../support/shop';
import { eventually, sleep } from '../support/time';
import { listen } from '../support/wire';

const TOKEN = 'reader';

/**
 * Stands in for a Consul agent's `/v1/health/service/shop`, with blocking queries and an ACL token:
 * https://developer.hashicorp.com/consul/api-docs/features/blocking
 */
async function fakeConsul() {
  const waiting = new Set();
  let instances = [];
  let index = 1;
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://consul');
    consul.requests++;
    if (consul.fault === 'no leader') return void response.writeHead(500).end('No cluster leader');
    if (consul.fault === 'hang') return;
    const isAllowed = request.headers['x-consul-token'] === TOKEN && pathname === '/v1/health/service/shop';
    const answer = () => {
      const entries = instances
        .filter(({ isCritical }) => isAllowed && !(isCritical && searchParams.has('passing')))
        .map(({ url, node = 'node.invalid', address = '127.0.0.1' }) => ({
          Node: { Address: node },
          Service: { Address: address, Port: addressOf(url).port },
        }));
      response.writeHead(200, { 'X-Consul-Index': index }).end(JSON.stringify(entries));
    };
    const query = { index: Number(searchParams.get('index')), answer };
    if (query.index < index) return answer();
    waiting.add(query);
    response.on('close', () => waiting.delete(query));
  });
  const url = await listen(server);
  const consul = {
    url: `http://${url}`,
    requests: 0,
    fault: undefined,
    blocked: () => eventually(() => expect(waiting.size).toBe(1)),
    waiting,
    list(next, nextIndex = index + 1) {
      [instances, index] = [next, nextIndex];
      for (const query of waiting) if (query.index < index) query.answer();
    },
    /** What Consul does when `wait` has passed. */
    endWaits: () => waiting.forEach(({ answer }) => answer()),
    stop: () => void server.close().closeAllConnections(),
    restart: () => void server.listen(addressOf(url).port, '127.0.0.1'),
  };
  return consul;
}

async function setUp() {
  vi.stubEnv('CONSUL_HTTP_TOKEN', TOKEN);
  closeAfterTest(() => vi.unstubAllEnvs());
  const { consulResolver } = await import(extractSamples('docs/discovery.md', 'consul')[1]);
  const consul = await fakeConsul();
  const [a, b] = [await serve(shopOf('a')), await serve(shopOf('b'))];
  const client = connect(undefined, { resolver: consulResolver(consul.url, 'shop') });
  const shop = client.getService(Shop, { loadBalance: 'roundrobin' });
  const reaches = (...outcomes) =>
    eventually(async () => expect(new Set(await inTurn(4, () => shop.who('x')))).toEqual(new Set(outcomes)));
  consul.list([a], 100);
  await reaches('a');
  await consul.blocked();
  return { consul, a, b, client, shop, reaches };
}

it("the manual's Consul resolver follows providers as they come, fail their checks and go", async () => {
  const { consul, a, b, reaches } = await setUp();
  // An instance without an address of its own is at its node's.
  consul.list([a, { url: b.url, node: '127.0.0.1', address: '' }]);
  await reaches('a', 'b');
  consul.list([{ url: a.url, isCritical: true }, b]);
  await reaches('b');
  consul.list([]);
  await reaches('UNAVAILABLE');
  consul.list([a]);
  await reaches('a');
});

it('it keeps its providers while Consul has no leader or is down, and catches up afterwards', async () => {
  const { consul, a, b, shop, reaches } = await setUp();
  consul.fault = 'no leader';
  consul.endWaits();
  await eventually(() =>
    expect(a.logs.concat(b.logs).join()).toContain('Consul answered 500: No cluster leader'),
  );
  expect(await outcomeOf(shop.who('x'))).toBe('a');
  consul.fault = undefined;
  await consul.blocked();

  consul.stop();
  consul.list([b]);
  await eventually(() => expect(consul.waiting.size).toBe(0));
  expect(await inTurn(4, () => shop.who('x'))).toEqual(['a', 'a', 'a', 'a']);
  consul.restart();
  await reaches('b');
});

it('it gives up on a request that Consul never answers', async () => {
  const { consul, b, reaches } = await setUp();
  // RxJS keeps its time with setInterval.
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  closeAfterTest(() => vi.useRealTimers());
  const before = consul.requests;
  consul.fault = 'hang';
  consul.endWaits();
  await eventually(() => expect(consul.requests).toBeGreaterThan(before));
  consul.fault = undefined;
  consul.list([b]);
  vi.advanceTimersByTime(40_000);
  await reaches('b');
});

it('it still sees changes after the index has gone backwards', async () => {
  const { consul, a, b, reaches } = await setUp();
  consul.list([a], 5);
  consul.endWaits();
  await eventually(() => expect([...consul.waiting].map(({ index }) => index)).toEqual([5]));
  consul.list([b]);
  await reaches('b');
});

it('it stops asking when the client closes', async () => {
  const { consul, client } = await setUp();
  const before = consul.requests;
  await client.close();
  await eventually(() => expect(consul.waiting.size).toBe(0));
  await sleep(1200); // Longer than the pause before a failed watch starts again.
  expect(consul.requests).toBe(before);
});
