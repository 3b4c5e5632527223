import { join } from 'node:path';
import { lastValueFrom as one } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { closeAfterTest, connect, failureOf } from '../../support/app';
import { ROOT } from '../../support/docs';
import { steadyLoad } from '../../support/load';
import { run } from '../../support/process';
import { eventually, sleep } from '../../support/time';
import { startJavaPeer } from '../java/java-peer';
import { consumeAt, provideAt } from './catalogs';
import { findingSuite } from './finding-suite';
import { operatingSuite } from './operating-suite';

/** What holds for every registry. Returns the server, which is running once the tests begin. */
export function registrySuite(product, startRegistry) {
  const registry = {};
  beforeAll(async () => void Object.assign(registry, await startRegistry()));
  afterAll(() => registry.stop?.());
  const provide = (...args) => provideAt(`${registry.url}?session=3000`, ...args);
  const consume = (...args) => consumeAt(`${registry.url}?session=3000`, ...args);

  describe.each(['3.3', '3.2'])('with Dubbo Java %s', (release) => {
    const group = `java-${release}`;
    let peer;
    beforeAll(
      async () =>
        void (peer = await startJavaPeer(release, ['tri'], {
          registry: registry.url,
          application: group,
          group,
        })),
    );
    afterAll(() => peer?.stop());

    it.each(['FORCE_INTERFACE', 'FORCE_APPLICATION'])('we find its provider by %s', async (migration) => {
      const catalog = consume(group, { migration });
      await eventually(async () => expect(await one(catalog.pickNumber(7))).toBe('int 7'), 30_000);
    });

    it.each([
      ['interface', { registerMode: 'interface' }],
      ['instance', { registerMode: 'instance' }],
      ['remote', { registerMode: 'instance', metadataStorage: 'remote' }],
      ['dubbo', { dubbo: true }],
    ])('its consumer finds us, registered as: %s', async (name, options) => {
      const ours = `${name}-${release}`;
      await provide(ours, options);
      await eventually(() => peer.check('pick', `registry:${ours}`), 40_000);
      expect(await one(consume(ours).pick())).toBe('none');
    });
  });

  findingSuite(registry);
  operatingSuite(registry);

  it('takes version 1.0.0 for none, and keeps other versions apart', async () => {
    await provide('versions', { version: '1.0.0' }, 'first');
    await provide('versions', { version: '2.0.0' }, 'second');
    for (const migration of ['FORCE_INTERFACE', 'FORCE_APPLICATION']) {
      await eventually(async () =>
        expect(await one(consume('versions', { migration }).pick())).toBe('first'),
      );
      const second = consume('versions', { migration, version: '2.0.0' });
      await eventually(async () => expect(await one(second.pick())).toBe('second'));
    }
  });

  it('the sample gateway finds its providers, and the process exits by itself', async () => {
    const { stdout } = await run(process.execPath, [
      join(ROOT, '.cache/sample/shop/discovery.js'),
      registry.url,
    ]);
    expect(stdout).toMatch(/two providers +200 .*\none provider +200 /);
  });

  describe('under steady load, no call is lost to', () => {
    it('the migration from dubbo:// by way of both protocols to Triple', async () => {
      const group = 'migration';
      const old = await startJavaPeer('3.3', ['dubbo'], {
        registry: registry.url,
        application: 'nest-migration',
        group,
      });
      closeAfterTest(old.stop);
      const catalog = consume(group);
      await eventually(() => one(catalog.pick()), 30_000);
      const load = steadyLoad(() => catalog.pick({ idempotent: false }));
      await load.sees((reply) => reply === 'none');
      const both = await provide(group, { dubbo: true }, 'both');
      await load.sees((reply) => reply === 'both');
      expect(await one(connect(`dubbo://${both.url}`).getService(Catalog, { group }).pick())).toBe('both');
      await sleep(300);
      await old.stop();
      await provide(group, {}, 'triple');
      await load.sees((reply) => reply === 'triple');
      await both.app.close();
      await load.sees((reply) => reply === 'triple');
      expect(await load.stop()).toEqual([]);
    });

    it('a rolling restart of three providers', async () => {
      const providers = await Promise.all([0, 1, 2].map((index) => provide('rolling', {}, `old ${index}`)));
      const catalog = consume('rolling');
      const load = steadyLoad(() => catalog.pick({ idempotent: false }));
      for (const [index, { app }] of providers.entries()) {
        await load.sees((reply) => reply === `old ${index}`);
        await app.close();
        await provide('rolling', {}, `new ${index}`);
        await load.sees((reply) => reply === `new ${index}`);
      }
      expect(await load.stop()).toEqual([]);
    });

    it('a restart of the registry, even one that loses its data', async () => {
      await Promise.all([0, 1, 2].map(() => provide('outage', {}, 'before')));
      const catalog = consume('outage');
      const load = steadyLoad(() => catalog.pick({ idempotent: false }));
      await load.sees((reply) => reply === 'before');
      await registry.stop();
      await load.sees((reply) => reply === 'before');
      expect(
        (await failureOf(provide('outage', { registry: `${registry.url}?timeout=200` }))).message,
      ).toContain(`Cannot reach ${product}`);
      registry.wipe();
      await registry.start();
      const newcomer = consume('outage');
      await eventually(async () => expect(await one(newcomer.pick())).toBe('before'), 30_000);
      await provide('outage', {}, 'after');
      await load.sees((reply) => reply === 'after');
      expect(await load.stop()).toEqual([]);
    });
  });
  return registry;
}
