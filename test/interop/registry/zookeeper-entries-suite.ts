import { javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { Announcer } from '../../../lib/registry/announcing/announcer';
import { Catalog } from '../../schema/java/catalog';
import { closeAfterTest, connect, serve } from '../../support/app';
import { freePort } from '../../support/process';
import { consumeAt, provideAt, reaches, reachesNone } from './catalogs';

/** Entries as other releases of Dubbo write them, for servers that register nowhere themselves. */
export function entriesSuite(zookeeper) {
  const { name } = Catalog;
  const urlPath = (url, category = 'providers') => `/dubbo/${name}/${category}/${encodeURIComponent(url)}`;
  async function putUrl(url, category) {
    await zookeeper.put(urlPath(url, category));
    closeAfterTest(() => zookeeper.remove(urlPath(url, category)).catch(() => undefined));
  }
  async function putInstance(app, port, service, metadata = {}) {
    const revision = `revision-${port}`;
    const services = { [name]: { name, path: name, group: app, protocol: 'tri', ...service } };
    await zookeeper.put(`/dubbo/metadata/${app}/${revision}`, JSON.stringify({ app, revision, services }));
    const stored = {
      'dubbo.metadata.revision': revision,
      'dubbo.metadata.storage-type': 'remote',
      ...metadata,
    };
    const entry = { address: '127.0.0.1', port, payload: { metadata: stored } };
    await zookeeper.put(`/services/${app}/127.0.0.1:${port}`, JSON.stringify(entry));
  }

  describe('reads the entries of others', () => {
    it("with Dubbo 2.6's default.group and default.version", async () => {
      const { url } = await provideAt(undefined, 'old', { version: '2.0.0', dubbo: true });
      await putUrl(`dubbo://${url}/${name}?default.group=old&default.version=2.0.0&dubbo=2.6.2`);
      await reaches(consumeAt(zookeeper.url, 'old', { version: '2.0.0' }), 'none');
    });

    it("with dubbo-go's values, which are escaped twice", async () => {
      const { url } = await provideAt(undefined, 'go:1');
      await putUrl(`tri://${url}/${name}?group=go%3A1&release=dubbo-golang-3.3.0`);
      await reaches(consumeAt(zookeeper.url, 'go:1'), 'none');
    });

    it('with preferred.protocol', async () => {
      const { url } = await provideAt(undefined, 'preferring');
      await putUrl(`dubbo://${url}/${name}?group=preferring&preferred.protocol=tri`);
      await reaches(consumeAt(zookeeper.url, 'preferring'), 'none');
    });

    it("with Dubbo 3.0's dubbo.endpoints in place of a service's port", async () => {
      const [{ port }, unused] = [await provideAt(undefined, 'ends'), await freePort()];
      const endpoints = [
        { port: unused, protocol: 'dubbo' },
        { port, protocol: 'tri' },
      ];
      await putInstance('ends', unused, {}, { 'dubbo.endpoints': JSON.stringify(endpoints) });
      await reaches(consumeAt(zookeeper.url, 'ends', { providedBy: 'ends' }), 'none');
    });

    it('with instances that are switched off, or whose metadata is broken', async () => {
      const switches = [[{}], [{ enabled: 'false' }], [{ disabled: 'true' }], [{}, { disabled: 'true' }]];
      for (const [index, [params, metadata]] of switches.entries()) {
        const { port } = await provideAt(undefined, 'switched', {}, `number ${index}`);
        await putInstance('switched', port, { port, params }, metadata);
      }
      await putInstance('switched', await freePort(), {}, { 'dubbo.metadata.revision': 'unknown' });
      await zookeeper.put('/services/switched/foreign', 'not JSON');
      await reaches(consumeAt(zookeeper.url, 'switched', { providedBy: 'switched' }), 'number 0');
    });

    it('with a dead process still listed at the address of its successor', async () => {
      const { url } = await provideAt(undefined, 'reborn', { token: 'new' });
      for (const [token, timestamp] of Object.entries({ dead: 1, new: 3, old: 2 }))
        await putUrl(`tri://${url}/${name}?group=reborn&token=${token}&timestamp=${timestamp}`);
      await reaches(consumeAt(zookeeper.url, 'reborn'), 'none');
    });
  });

  it('keeps the last provider under enable-empty-protection', async () => {
    const { server } = await provideAt(zookeeper.url, 'protected');
    const [plain, guarded] = ['', '?enable-empty-protection=true'].map((query) =>
      consumeAt(zookeeper.url + query, 'protected'),
    );
    await Promise.all([reaches(plain, 'none'), reaches(guarded, 'none')]);
    await server.offline();
    await reachesNone(plain);
    await reachesNone(consumeAt(zookeeper.url, 'protected'));
    expect(await one(guarded.pick())).toBe('none');
  });

  it('a server obeys a legacy override:// URL', async () => {
    const { port } = await provideAt(zookeeper.url, 'legacy', { advertise: { host: '127.0.0.1' } });
    const catalog = consumeAt(zookeeper.url, 'legacy', { governance: false });
    await reaches(catalog, 'none');
    const rule = `override://127.0.0.1:${port}/${name}?category=configurators&group=legacy&disabled=true`;
    await putUrl(rule, 'configurators');
    await reachesNone(catalog);
    await zookeeper.remove(urlPath(rule, 'configurators'));
    await reaches(catalog, 'none');
  });

  it('many services of one application share its watch and its metadata', async () => {
    const [asked, warned] = [vi.spyOn(Announcer.prototype, 'metadataAt'), vi.spyOn(process, 'emitWarning')];
    closeAfterTest(() => [asked, warned].forEach((spy) => spy.mockRestore()));
    const services = Array.from({ length: 20 }, (_, index) =>
      javaInterface(`many.Service${index}`, { ping: { returns: 'int' } }),
    );
    const controllers = services.map((service, index) => {
      @TripleService(service)
      class Controller {
        @TripleMethod() ping() {
          return index;
        }
      }
      return Controller;
    });
    await serve(controllers, {
      registry: zookeeper.url,
      application: 'many',
      registerMode: 'instance',
      withdrawalDelay: 0,
    });
    const client = connect(undefined, { registry: zookeeper.url });
    const replies = await Promise.all(services.map((service) => one(client.getService(service).ping())));
    expect(replies).toEqual([...services.keys()]);
    expect(asked).toHaveBeenCalledOnce();
    expect(warned).not.toHaveBeenCalled();
  });
}
