import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { listRegistry } from '../../../lib/registry/list-registry';
import { overrideOf } from '../../registry/echoes';
import { Catalog } from '../../schema/java/catalog';
import { connect, failureOf, serve } from '../../support/app';
import { controllerOf } from '../../support/kinds';
import { steadyLoad } from '../../support/load';
import { eventually } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { consumeAt, provideAt, reaches, warnings } from './catalogs';

const MIGRATION = 'DUBBO_SERVICEDISCOVERY_MIGRATION';

/** What operators do to a server or a client through the registry. */
export function operatingSuite(registry) {
  const listed = async (group, options = {}) =>
    (await listRegistry({ registry: registry.url, ...options }, console, [Catalog.name])).find(
      (service) => service.group === group,
    );

  describe.each([
    ['FORCE_INTERFACE', 'local'],
    ['FORCE_APPLICATION', 'local'],
    ['FORCE_APPLICATION', 'remote'],
  ])('a provider-side override, seen by %s with %s metadata', (migration, metadataStorage) => {
    it('is published and undone, and no call is lost', async () => {
      const group = `steered-${migration}-${metadataStorage}`;
      const key = `nest-${group}.configurators`;
      const [{ port }] = await Promise.all(
        ['a', 'b'].map((name) => provideAt(registry.url, group, { metadataStorage }, name)),
      );
      // It reads no rule itself, so all that it sees comes from the providers.
      const catalog = consumeAt(registry.url, group, { migration, governance: false });
      await reaches(catalog, 'a', 'b');
      const load = steadyLoad(() => catalog.pick({ idempotent: false }), 1);
      const first = { providerAddresses: [`${LOOPBACK}:${port}`] };
      await registry.putRule(key, overrideOf(`nest-${group}`, { disabled: true }, first));
      await reaches(catalog, 'b');
      await registry.putRule(
        key,
        overrideOf(`nest-${group}`, { weight: 300, 'pick.timeout': 7000, owner: 'team a' }),
      );
      await eventually(async () => {
        const { providers } = await listed(group, { migration });
        const published = { weight: '300', 'pick.timeout': '7000', owner: 'team a' };
        expect(providers).toMatchObject([{ parameters: published }, { parameters: published }]);
      });
      await registry.removeRule(key);
      await eventually(async () =>
        expect((await listed(group, { migration })).providers).toMatchObject([
          { weight: undefined },
          { weight: undefined },
        ]),
      );
      await reaches(catalog, 'a', 'b');
      expect(await load.stop()).toEqual([]);
    });
  });

  it('a server starts under the overrides in force, unless it has governance: false', async () => {
    await registry.putRule(
      'nest-born.configurators',
      overrideOf('nest-born', { disabled: true, token: 'sesame' }),
    );
    const { url } = await provideAt(registry.url, 'born', {}, 'obedient');
    await provideAt(registry.url, 'born', { governance: false }, 'deaf');
    await reaches(consumeAt(registry.url, 'born'), 'deaf');
    expect((await failureOf(consumeAt(undefined, 'born', { url }).pick())).message).toMatch(/token/i);
    expect(await one(consumeAt(undefined, 'born', { url: `tri://${url}?token=sesame` }).pick())).toBe(
      'obedient',
    );
  });

  it("an override's password is enforced, and published no more than the option's", async () => {
    await registry.putRule('nest-rotated.configurators', overrideOf('nest-rotated', { password: 'second' }));
    await provideAt(registry.url, 'rotated', { auth: { username: 'ann', password: 'first' } }, 'guarded');
    const auth = { username: 'ann', password: 'second' };
    await reaches(consumeAt(registry.url, 'rotated', { auth }), 'guarded');
    expect(JSON.stringify((await listed('rotated')).providers)).not.toContain('second');
  });

  it("an override's new token loses no call, and the old one soon stops working", async () => {
    const { url } = await provideAt(registry.url, 'rekeyed', { token: 'old' }, 'a');
    const catalog = consumeAt(registry.url, 'rekeyed');
    await reaches(catalog, 'a');
    const load = steadyLoad(() => catalog.pick(), 2);
    await registry.putRule('nest-rekeyed.configurators', overrideOf('nest-rekeyed', { token: 'new' }));
    const stale = consumeAt(undefined, 'rekeyed', { url: `tri://${url}?token=old` });
    await eventually(async () => expect((await failureOf(stale.pick())).message).toMatch(/token/), 30_000);
    await load.sees(Boolean);
    expect(await load.stop()).toEqual([]);
  });

  it('an override that no URL can hold is logged with its key, and the last sound one stays', async () => {
    const key = 'nest-unfit.configurators';
    await registry.putRule(key, overrideOf('nest-unfit', { weight: 7 }));
    const { logs } = await provideAt(registry.url, 'unfit');
    await registry.putRule(key, overrideOf('nest-unfit', { weight: 8, note: 'a&disabled=true' }));
    await eventually(() => expect(logs.join()).toContain(`cannot take the overrides of "${key}"`));
    expect((await listed('unfit')).providers).toMatchObject([{ weight: 7 }]);
  });

  it("an override's hash.arguments decides what calls are hashed by", async () => {
    const [group, key] = ['hashed', 'hasher.configurators'];
    for (const text of 'ab')
      await serve(
        controllerOf(() => ({ text }), { group }),
        { registry: registry.url, application: 'nest-hashed', withdrawalDelay: 0 },
      );
    const options = { registry: registry.url, application: 'hasher', loadBalance: 'consistenthash' };
    const echo = connect(undefined, options).getService('test.Echo', { group });
    const spreadsOver = (size) =>
      eventually(async () => {
        const replies = await Promise.all(
          Array.from({ length: 40 }, (_, count) => one(echo.unary({ count }))),
        );
        expect(new Set(replies.map(({ text }) => text)).size).toBe(size);
      });
    await spreadsOver(2);
    // The method has no second argument, so every call has the same key.
    await registry.putRule(key, overrideOf('hasher', { 'hash.arguments': 1 }, { side: 'consumer' }));
    await spreadsOver(1);
  });

  describe('a name mapping', () => {
    // Each test has a name to itself, as the others' applications are in the mapping of the usual one.
    const provideAs = (alias, application) =>
      serve(
        controllerOf(() => ({ text: application }), { alias }),
        {
          registry: registry.url,
          application,
          registerMode: 'instance',
          withdrawalDelay: 0,
        },
      );

    it('is repaired by a running server when it is overwritten or deleted', async () => {
      const name = 'test.Mended';
      const holds = (text) => eventually(async () => expect(await registry.readMapping(name)).toBe(text));
      await provideAs(name, 'mender');
      await registry.putMapping(name, 'other');
      await holds('other,mender');
      await registry.removeMapping(name);
      await holds('mender');
      const echo = connect(undefined, { registry: registry.url }).getService('test.Echo', { alias: name });
      expect((await one(echo.unary({}))).text).toBe('mender');
    });

    it('comes to hold every application of those that start at once', async () => {
      const applications = [...'abcdef'].map((letter) => `crowd-${letter}`);
      await Promise.all(applications.map((application) => provideAs('test.Crowded', application)));
      await eventually(async () =>
        expect((await registry.readMapping('test.Crowded')).split(',').sort()).toEqual(applications),
      );
    });
  });

  it('a migration rule moves a client between the levels, but not to one that is too short', async () => {
    const said = warnings();
    await Promise.all([
      provideAt(registry.url, 'moved', { registerMode: 'instance' }, 'instance'),
      ...['url 1', 'url 2'].map((name) =>
        provideAt(registry.url, 'moved', { registerMode: 'interface' }, name),
      ),
    ]);
    const catalog = consumeAt(registry.url, 'moved', { application: 'mover' });
    const put = (rule) =>
      registry.putRule('mover.migration', stringify({ key: 'mover', ...rule }), MIGRATION);
    await reaches(catalog, 'instance');
    await put({ step: 'APPLICATION_FIRST', threshold: 0.6 });
    await reaches(catalog, 'url 1', 'url 2');
    await put({ step: 'FORCE_APPLICATION', threshold: 0.6 });
    await eventually(() => expect(said.join()).toContain('stays at APPLICATION_FIRST'));
    await reaches(catalog, 'url 1', 'url 2');
    await put({ step: 'FORCE_APPLICATION', threshold: 0.6, force: true });
    await reaches(catalog, 'instance');
    await put({
      step: 'FORCE_APPLICATION',
      applications: [{ serviceKey: 'nest-moved', step: 'FORCE_INTERFACE' }],
    });
    await reaches(catalog, 'url 1', 'url 2');
    await put({ step: 'APPLICATION_FIRST', proportion: 50 });
    await reaches(catalog, 'instance', 'url 1', 'url 2');
    await registry.removeRule('mover.migration', MIGRATION);
    await reaches(catalog, 'instance');
  });

  it('the listing has the services of both levels, with their providers and rules', async () => {
    const [byUrl, byInstance] = await Promise.all(
      ['interface', 'instance'].map((registerMode) =>
        provideAt(registry.url, `listed-${registerMode}`, { registerMode, version: '3.0.0' }),
      ),
    );
    const [key, text] = ['nest-listed-instance.condition-router', 'conditions: ["=> port != 1"]'];
    await registry.putRule(key, text);
    await eventually(async () => {
      const services = await listRegistry({ registry: registry.url }, console);
      const common = { name: Catalog.name, version: '3.0.0' };
      expect(services.filter(({ group }) => group?.startsWith('listed-'))).toMatchObject([
        {
          ...common,
          group: 'listed-instance',
          providers: [{ port: byInstance.port }],
          rules: [{ key, text }],
        },
        { ...common, group: 'listed-interface', providers: [{ port: byUrl.port }], rules: [] },
      ]);
    });
  });
}
