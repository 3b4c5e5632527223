import { describe, expect, it } from 'vitest';
import { eventually } from '../support/time';
import { consume, eventsOf, FAKES, overrideOf, provide } from './echoes';
import { fakeZooKeeper } from './fake-zookeeper';

describe.each(FAKES)('a server in %s', (_, startFake) => {
  it('is withdrawn at both levels by offline(), and listed again by online()', async () => {
    const registry = await startFake();
    const { server, url } = await provide(registry.url);
    const entries = () => [registry.urls(), registry.instances(), server.inspect().registries[0].isListed];
    const listed = [[`tri://${url}/test.Echo`], [url], true];
    const consumers = ['FORCE_INTERFACE', 'FORCE_APPLICATION'].map((migration) =>
      consume(registry.url, { migration }),
    );
    expect(entries()).toEqual(listed);
    for (const { ask } of consumers) expect(await ask()).toBe('here');
    await server.offline();
    expect(entries()).toEqual([[], [], false]);
    for (const { reachesNone } of consumers) await reachesNone();
    await server.online();
    expect(entries()).toEqual(listed);
    for (const { reaches } of consumers) await reaches('here');
  });

  it('registers again after an outage that loses everything, and says so once', async () => {
    const registry = await startFake();
    const [registered, lost, restored] = ['registered', 'registry-lost', 'registry-restored'].map(eventsOf);
    const { url, logs } = await provide(registry.url);
    registry.wipe();
    await eventually(() => expect([registered.length, restored.length]).toEqual([2, 1]));
    await eventually(() => expect([registry.urls().length, registry.instances()]).toEqual([1, [url]]));
    await eventually(() => expect(registry.definitions()).toHaveLength(1));
    await consume(registry.url, { migration: 'FORCE_APPLICATION' }).reaches('here');
    const where = { registry: registry.url, node: registry.nodes[0].address };
    expect([lost, restored]).toMatchObject([[where], [where]]);
    expect(logs).toEqual([expect.stringContaining(`Lost the connection to ${registry.url}: `)]);
  });

  it('stays away after an outage if it was offline', async () => {
    const registry = await startFake();
    const { server } = await provide(registry.url);
    await server.offline();
    registry.wipe();
    await eventually(() => expect(registry.definitions()).toHaveLength(1));
    await provide(registry.url, { name: 'other', application: 'other' });
    expect([registry.urls().length, registry.instances().length]).toEqual([1, 1]);
  });

  it('gives its token to consumers, and keeps it out of its definition', async () => {
    const registry = await startFake();
    await provide(registry.url, { token: 'sesame', timeout: 2500 });
    expect(await consume(registry.url).ask()).toBe('here');
    await eventually(() =>
      expect(registry.definitions()).toMatchObject([{ parameters: { timeout: '2500' } }]),
    );
    expect(JSON.stringify(registry.definitions())).not.toContain('sesame');
  });

  it('shows the registry without its credentials', async () => {
    const registry = await startFake();
    const { server } = await provide(`${registry.url.replace('//', '//ann:secret@')}?group=blue`);
    expect(server.inspect().registries).toEqual([
      { url: registry.url, state: 'connected', node: registry.nodes[0].address, isListed: true },
    ]);
  });
});

it('a token that an override has replaced holds for a moment, and then expires', async () => {
  const registry = await fakeZooKeeper();
  const applied = eventsOf('rule-applied');
  const { url } = await provide(registry.url, { token: 'old' });
  const stale = consume(undefined, { url: `tri://${url}?token=old` });
  registry.putRule('echoes.configurators', overrideOf('echoes', { token: 'new' }));
  await consume(undefined, { url: `tri://${url}?token=new` }).reaches('here');
  expect(await stale.ask()).toBe('here');
  await eventually(() => expect(stale.ask()).rejects.toThrow(/token/i));
  expect(applied).toEqual([{ kind: 'override', key: 'echoes.configurators' }]);
  expect(await consume(registry.url).ask()).toBe('here');
});
