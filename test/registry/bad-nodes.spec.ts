import { createServer } from 'node:http';
import { describe, expect, it } from 'vitest';
import { NodeRotation } from '../../lib/registry/node-rotation';
import { eventually } from '../support/time';
import { listen } from '../support/wire';
import { consume, eventsOf, FAKES, hurry, provide } from './echoes';
import { fakeNacos } from './fake-nacos';

const nodeOf = (registry, server) =>
  registry.nodes.find(({ address }) => address === server.inspect().registries[0].node);

it('each node has one turn in a round, and the turns of a round fit into the timeout', () => {
  const nodes = [1, 2, 3, 4, 5].map((port) => ({ host: 'a', port }));
  const rotation = new NodeRotation(10_000);
  const [first, second] = [0, 1].map(() => nodes.map(() => rotation.next(nodes)));
  for (const round of [first, second]) expect(new Set(round.map(({ node }) => node)).size).toBe(5);
  expect(first.reduce((sum, { delay, limit }) => sum + delay + limit, 0)).toBeLessThan(10_000);
  expect(second.map(({ delay }) => delay > 0)).toEqual([true, false, false, false, false]);
  expect(second[0].limit).toBe(2 * first[0].limit);
});

describe.each(FAKES)('in %s', (_, startFake) => {
  it('two hung nodes of three cost no start', async () => {
    const registry = await startFake(3);
    registry.nodes[0].isHung = registry.nodes[1].isHung = true;
    // The first node is drawn at random.
    const names = [...'abcdef'];
    const options = { registerMode: 'interface', governance: false };
    await Promise.all(names.map((group) => provide(`${registry.url}?timeout=3000`, { ...options, group })));
    expect(registry.urls()).toHaveLength(names.length);
  });

  it('a server leaves a node that hangs, and can then withdraw', async () => {
    const registry = await startFake(2);
    const { server } = await provide(`${registry.url}?timeout=1500&session=900`);
    const hung = nodeOf(registry, server);
    hung.isHung = true;
    await eventually(() => expect([undefined, hung]).not.toContain(nodeOf(registry, server)));
    hung.isHung = false;
    await server.offline();
    await eventually(() => expect(registry.urls()).toEqual([]));
  });
});

describe('in Nacos, a server stays listed', () => {
  const options = { registerMode: 'interface', governance: false };

  it('through a stall, and then closes its old connections', async () => {
    const nacos = await fakeNacos();
    const { server } = await provide(`${nacos.url}?timeout=1000&session=300`, options);
    const [node] = nacos.nodes;
    const { dials } = node;
    node.isHung = true;
    await eventually(() => expect(node.dials).toBeGreaterThan(dials));
    expect(server.inspect().registries).toMatchObject([{ state: 'lost', isListed: true }]);
    node.isHung = false;
    await eventually(() => expect(nacos.counts).toEqual([1, 2, 1]));
  });

  it('when it is asked to move to a named node, and offline() reaches both connections', async () => {
    const nacos = await fakeNacos(2);
    const [first, named] = nacos.nodes;
    const lost = eventsOf('registry-lost');
    const { server } = await provide(`nacos://${first.address}`, options);
    nacos.push('ConnectResetRequest', { serverIp: '127.0.0.1', serverPort: String(named.port) });
    await eventually(() => expect(nacos.counts.slice(0, 2)).toEqual([1, 2]));
    expect([nodeOf(nacos, server), lost]).toEqual([named, []]);
    await server.offline();
    const withdrawals = () => nacos.requests.filter(({ fields }) => fields.type === 'deregisterInstance');
    await eventually(() => expect(new Set(withdrawals().map(({ node }) => node)).size).toBe(2));
  });

  it('when the node that it is sent to is down', async () => {
    const nacos = await fakeNacos();
    await provide(nacos.url, options);
    nacos.push('ConnectResetRequest', { serverIp: '127.0.0.1', serverPort: '1' });
    await eventually(() => expect(nacos.counts).toContain(2));
    expect(nacos.counts).not.toContain(0);
  });
});

it('a client that is asked to move subscribes at the new node', async () => {
  const nacos = await fakeNacos(2);
  const [first, named] = nacos.nodes;
  const { ask } = consume(`nacos://${first.address}`, { governance: false, migration: 'FORCE_INTERFACE' });
  await expect(ask()).rejects.toThrow('No provider');
  const subscribedAt = (node) =>
    [...nacos.connections].flatMap((each) => (each.node === node ? [...each.subscribed] : [])).sort();
  const names = subscribedAt(first);
  nacos.push('ConnectResetRequest', { serverIp: '127.0.0.1', serverPort: String(named.port) });
  await eventually(() => expect(subscribedAt(named)).toEqual(names));
  expect(names).toContain('providers:test.Echo::');
});

it('a Nacos node that passes health checks and fails every request costs no start', async () => {
  const nacos = await fakeNacos(2);
  const failing = new Map();
  // Whichever node each half comes to first.
  nacos.intercept = ({ type, node }) => {
    const half = type.startsWith('Config');
    if (!failing.has(half)) failing.set(half, node);
    return failing.get(half) === node && { errorCode: 500 };
  };
  await provide(`${nacos.url}?timeout=2400`, { registerMode: 'interface', governance: false });
  expect(nacos.urls()).toHaveLength(1);
});

describe("Nacos's address server", () => {
  it("names the nodes in place of the URL's", async () => {
    const nacos = await fakeNacos(2);
    const paths = [];
    const endpoint = await listen(
      createServer((request, response) => {
        paths.push(request.url);
        response.end(`\ufeff${nacos.nodes[1].address}\r\n\r\n`);
      }),
    );
    await provide(`nacos://${nacos.nodes[0].address}?endpoint=${endpoint}&namespace=a b`);
    expect([paths, nacos.nodes[0].dials]).toEqual([['/nacos/serverlist?namespace=a+b'], 0]);
    expect(await consume(nacos.url).ask()).toBe('here');
  });

  it('is asked again, and a node that it no longer lists is left', async () => {
    hurry(30_000);
    const nacos = await fakeNacos(2);
    let [listed] = nacos.nodes;
    const endpoint = await listen(createServer((_, response) => response.end(listed.address)));
    const { server } = await provide(`nacos://${listed.address}?endpoint=${endpoint}&session=60000`);
    listed = nacos.nodes[1];
    await eventually(() => expect(nodeOf(nacos, server)).toBe(listed));
    expect(nacos.counts).not.toContain(0);
  });

  it("gets a warning if it fails, and the URL's nodes are used", async () => {
    const nacos = await fakeNacos();
    const endpoint = await listen(createServer((_, response) => response.end('<html>')));
    const { logs } = await provide(`${nacos.url}?endpoint=${endpoint}`);
    expect(logs).toEqual([`Cannot read Nacos's nodes from ${endpoint}: "<html>" is not an address`]);
  });
});
