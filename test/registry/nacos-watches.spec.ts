import { expect, it } from 'vitest';
import { failureOf } from '../support/app';
import { eventually } from '../support/time';
import { consume, eventsOf, hurry, provide } from './echoes';
import { fakeNacos } from './fake-nacos';

const NAME = 'providers:test.Echo::';
const RULE = 'test.Echo::.condition-router';

it('a listing that is older than the last, or has no hosts, is ignored', async () => {
  const nacos = await fakeNacos();
  await provide(nacos.url, { name: 'old' });
  const [old] = nacos.hostsOf(NAME);
  await provide(nacos.url, { name: 'new' });
  const fresh = nacos.hostsOf(NAME).find((host) => host !== old);
  const { ask, reaches } = consume(nacos.url, { migration: 'FORCE_INTERFACE', loadBalance: 'roundrobin' });
  await reaches('old');
  const lastRefTime = Date.now() + 60_000;
  const push = (serviceInfo) => nacos.push('NotifySubscriberRequest', { serviceInfo }, NAME);
  push({ name: NAME, lastRefTime, hosts: [fresh] });
  push({ name: NAME, lastRefTime: lastRefTime - 1, hosts: [old] });
  push({ name: NAME, lastRefTime: lastRefTime + 2 });
  await eventually(async () => expect([await ask(), await ask()]).toEqual(['new', 'new']));
  // Had the one without hosts counted, this one would be stale.
  push({ name: NAME, lastRefTime: lastRefTime + 1, hosts: [old] });
  await reaches('old');
});

it('a change whose push is lost is found by the comparison every three minutes', async () => {
  hurry(180_000);
  const nacos = await fakeNacos();
  await provide(nacos.url, { governance: false, registerMode: 'interface' });
  const { ask, reachesNone } = consume(nacos.url, { migration: 'FORCE_INTERFACE' });
  expect(await ask()).toBe('here');
  const reads = () => nacos.requests.filter(({ type }) => type === 'ConfigQueryRequest');
  const before = reads().length;
  nacos.configs.set(`dubbo ${RULE}`, 'conditions: ["method = Unary =>"]');
  await reachesNone();
  expect(
    new Set(
      reads()
        .slice(before)
        .map(({ fields }) => fields.dataId),
    ),
  ).toEqual(new Set([RULE]));
});

it('a rule is published once as applied and once as removed, however many services follow it', async () => {
  const nacos = await fakeNacos();
  const [applied, removed] = ['rule-applied', 'rule-removed'].map(eventsOf);
  const { client, ask } = consume(nacos.url, { application: 'web' });
  await provide(nacos.url);
  await ask();
  await failureOf(client.getService('test.Echo', { group: 'b' }).unary({}));
  const event = { kind: 'condition', key: 'web.condition-router' };
  nacos.putRule(event.key, 'conditions: ["=> port != 1"]');
  await eventually(() => expect(applied).toEqual([event]));
  nacos.putRule(event.key, 'conditions: ["=> port != 1"]');
  nacos.removeRule(event.key);
  await eventually(() => expect([applied, removed]).toEqual([[event], [event]]));
});

it('nacos.group outranks group for naming alone, and "public" is the empty tenant', async () => {
  const nacos = await fakeNacos();
  await provide(`${nacos.url}?group=a&nacos.group=b&namespace=public`);
  const valuesOf = (name) => [...new Set(nacos.requests.flatMap(({ fields }) => fields[name] ?? []))];
  expect([valuesOf('groupName'), valuesOf('namespace'), valuesOf('tenant')]).toEqual([
    ['b'],
    ['public'],
    [''],
  ]);
  expect(valuesOf('group')).toContain('a');
});

it.each([
  (port) => `nacos://127.0.0.1:1?grpcPort=${port}`,
  (port) => `nacos://127.0.0.1:${port}?nacos.server.grpc.port.offset=0`,
  (port) => `nacos://127.0.0.1:${port + 5}?nacos.server.grpc.port.offset=-5`,
])('the gRPC port can be moved: %#', async (urlFor) => {
  const nacos = await fakeNacos();
  const { logs } = await provide(urlFor(nacos.nodes[0].port + 1000));
  expect([nacos.urls().length, logs]).toEqual([1, []]);
});
