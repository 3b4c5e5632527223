import { TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { connect, serve } from '../../support/app';
import { consumeAt, provideAt, reaches, reachesNone } from './catalogs';

/** Which providers a client takes from a registry. */
export function findingSuite(registry) {
  describe.each(['FORCE_INTERFACE', 'FORCE_APPLICATION'])('by %s', (migration) => {
    const named = (group) => `${group}-${migration}`;
    const provide = (group, options, name) => provideAt(registry.url, named(group), options, name);
    const consume = (groups, options = {}) =>
      consumeAt(registry.url, groups.split(',').map(named).join(), { migration, ...options });

    it('takes * and lists for the group and the version', async () => {
      await provide('red', { version: `red-${migration}` }, 'red 1');
      await provide('red', { version: '2.0.0' }, 'red 2');
      await provide('blue', { version: '2.0.0' }, 'blue 2');
      await provide('green', { version: '2.0.0' }, 'green 2');
      await reaches(consume('red', { version: '*' }), 'red 1', 'red 2');
      await reaches(consume('red,blue', { version: '2.0.0' }), 'red 2', 'blue 2');
      await reaches(consume('red', { version: `3.0.0, red-${migration}` }), 'red 1');
      await reaches(consumeAt(registry.url, '*', { migration, version: `red-${migration}` }), 'red 1');
    });

    it('takes 1.0.0 and no version for each other only while the exact one is missing', async () => {
      const [stated, unstated] = [consume('exact', { version: '1.0.0' }), consume('exact')];
      await provide('exact', {}, 'none');
      await reaches(stated, 'none');
      const { app } = await provide('exact', { version: '1.0.0' }, 'one');
      await reaches(stated, 'one');
      await reaches(unstated, 'none');
      await app.close();
      await reaches(stated, 'none');
    });

    it('sends each provider the token that it published', async () => {
      await Promise.all(['a', 'b'].map((name) => provide('tokens', { token: true }, name)));
      await reaches(consume('tokens'), 'a', 'b');
    });

    it('stops calling a server that has gone offline, even the last, though its port still serves', async () => {
      const { server, url } = await provide('offline', {}, 'here');
      const catalog = consume('offline');
      await reaches(catalog, 'here');
      await server.offline();
      await reachesNone(catalog);
      await reaches(consumeAt(undefined, named('offline'), { url }), 'here');
      await server.online();
      await reaches(catalog, 'here');
    });

    it('finds a protobuf service under its own name and its Java name', async () => {
      const protoSource = (options) => `syntax = "proto3"; package ${migration}; ${options}
        message Note { string text = 1; } service Notes { rpc Echo(Note) returns (Note); }`;
      const withJava = {
        protoPath: undefined,
        protoSource: protoSource(`option java_package = "com.${migration}";`),
      };
      @TripleService(`${migration}.Notes`)
      class Notes {
        @TripleMethod() echo(note) {
          return note;
        }
      }
      await serve(Notes, {
        ...withJava,
        registry: registry.url,
        application: named('notes'),
        withdrawalDelay: 0,
      });
      const stubs = [
        [withJava, {}],
        [{ protoSource: protoSource('') }, {}],
        [{ protoSource: protoSource('') }, { alias: `com.${migration}.Notes` }],
      ].map(([options, service]) =>
        connect(undefined, {
          protoPath: undefined,
          registry: registry.url,
          migration,
          ...options,
        }).getService(`${migration}.Notes`, service),
      );
      for (const stub of stubs)
        expect(await one(stub.echo({ text: 'a' }, { waitForReady: true, timeout: 20_000 }))).toEqual({
          text: 'a',
        });
    });
  });

  it('asks only the applications that providedBy names', async () => {
    await Promise.all(
      ['first', 'second', 'third'].map((application) =>
        provideAt(registry.url, 'provided', { application, registerMode: 'instance' }, application),
      ),
    );
    await reaches(consumeAt(registry.url, 'provided', { providedBy: 'first, third' }), 'first', 'third');
  });
}
