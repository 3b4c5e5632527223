import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PARAMETER_TABLE } from '../../lib/protocol/parameter-table';
import { consume, overrideOf, provide } from '../registry/echoes';
import { fakeZooKeeper } from '../registry/fake-zookeeper';
import { connect, serve } from '../support/app';
import { ROOT } from '../support/docs';
import { outcomeOf } from '../support/providers';
import { Shop, shopOf } from '../support/shop';
import { eventually } from '../support/time';

const WORDS = { yes: 'Yes', no: 'No', rules: 'By rule', 'n/a': '–' };
const namedIn = (logs) =>
  logs.map((line) => /^The parameter "(.*?)".* by a (\w+)/.exec(line)?.slice(1).join(' ') ?? line);

it("the manual's table is the code's", () => {
  const page = readFileSync(join(ROOT, 'docs/parameters.md'), 'utf8');
  const [, table] = /\| Parameter \| Client \| Server \|.*\n.*\n((?:\|.*\n)+)/.exec(page);
  const rows = table
    .trim()
    .split('\n')
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
  expect(rows).toEqual(
    PARAMETER_TABLE.map(({ names, client, server, advice }) => [
      names.map((name) => `\`${name}\``).join(', '),
      WORDS[client],
      WORDS[server],
      advice ?? expect.stringContaining(']('),
    ]),
  );
});

it("a client's parameter that is not followed gets one warning, without its value", async () => {
  const { url, logs } = await serve(shopOf('a'));
  const followed = {
    timeout: 9000,
    'team.cache': 'mine',
    validation: false,
    cluster: 'Failover',
    executes: 1,
  };
  const client = connect(url, { parameters: { cache: 'secret', weight: 5, ...followed } });
  for (let call = 0; call < 2; call++)
    expect(await outcomeOf(client.getService(Shop, { parameters: { 'who.stub': true } }).who('x'))).toBe('a');
  expect(namedIn(logs)).toEqual(['cache client', 'weight client', 'who.stub client']);
  expect(logs[0]).toBe('The parameter "cache" is not followed by a client. Cache replies in an interceptor');
});

it("so does a server's, however many services have it", async () => {
  const own = { 'who.validation': true, loadbalance: 'mine', executes: 5, dynamic: true };
  const { logs } = await serve([shopOf('a', { parameters: own }), shopOf('b', { group: 'b' })], {
    parameters: { 'service.filter': 'audit' },
  });
  expect(namedIn(logs)).toEqual(['service.filter server', 'who.validation server']);
});

it("so does a rule's on either side, however often the providers change", async () => {
  const registry = await fakeZooKeeper();
  await provide(registry.url, { name: 'first', application: 'other' });
  const { logs, server } = await provide(registry.url);
  const { client, reaches } = consume(registry.url, { application: 'web' });
  await reaches('here');
  registry.putRule('web.configurators', overrideOf('web', { cache: 'lru', weight: 5 }, { side: 'consumer' }));
  await eventually(() => expect(logs).toHaveLength(1));
  registry.putRule('echoes.configurators', overrideOf('echoes', { threads: 5, tps: 9000 }));
  await eventually(() => expect(logs).toHaveLength(2));
  await server.offline();
  await eventually(() => expect(client.inspect().services[0].providers).toHaveLength(1));
  expect(namedIn(logs)).toEqual(['cache client', 'threads server']);
  expect(logs).toEqual(
    ['web', 'echoes'].map((key) => expect.stringContaining(`of the rule "${key}.configurators"`)),
  );
});
