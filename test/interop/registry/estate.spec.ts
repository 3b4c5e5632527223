import { TripleMethod, TripleService, TripleStream } from 'nestjs-triple';
import { lastValueFrom as one } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog, Streams } from '../../schema/java/catalog';
import { connect, serve } from '../../support/app';
import { freePort } from '../../support/process';
import { eventually } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';
import { consumeAt, provideAt, reaches, reachesNone } from './catalogs';
import { startEstate } from './estate';
import { startNacos } from './nacos';
import { startZooKeeper } from './zookeeper';

let zookeeper, nacos, java;
beforeAll(async () => {
  [zookeeper, nacos, java] = await Promise.all([startZooKeeper(), startNacos(), startEstate()]);
});
afterAll(() => Promise.all([java, zookeeper, nacos].map((peer) => peer?.stop())));

const NOTES = {
  protoPath: undefined,
  protoSource: {
    'shop/notes_2.proto': `syntax = "proto3"; package notes; option java_package = "interop.estate";
      import "google/protobuf/wrappers.proto";
      service Notes {
        rpc echo(google.protobuf.StringValue) returns (google.protobuf.StringValue);
        rpc Browse(Shelf) returns (stream Shelf.Book);
      }
      message Shelf {
        message Book { sint64 page_count = 1; bytes cover = 2; Shelf home = 3; }
        enum Wood { OAK = 0; ASH = 1; }
        repeated Book books = 1; map<uint32, Wood> woods = 2;
      }`,
  },
};
const announced = (registry, application) => ({
  registry,
  application,
  advertise: { host: LOOPBACK },
  withdrawalDelay: 0,
});

function provideNotes(registry, group) {
  @TripleService('notes.Notes', { group })
  class Notes {
    @TripleMethod() echo(note) {
      return note;
    }
  }
  return serve(Notes, { ...NOTES, ...announced(registry, `notes-${group}`) });
}

describe('in ZooKeeper, instances are where Java keeps them', () => {
  it.each([
    ['group', '/prod', '?group=prod', '?group=prod'],
    ['rootPath', '/apps/test', '?group=test&rootPath=/apps/test', '?group=test&rootPath=/apps/test'],
    // Java takes no chroot, but can name the same places.
    ['chroot', '/blue/services', '/blue', '?group=blue/dubbo&rootPath=/blue/services'],
  ])('with a %s', async (name, root, ...tails) => {
    const [registry, inJava] = tails.map((tail) => zookeeper.url + tail);
    await java.ask('provide', inJava, name, await freePort());
    await reaches(consumeAt(registry, name, { migration: 'FORCE_APPLICATION' }), 'java');
    await provideAt(registry, `our-${name}`, { registerMode: 'instance' });
    for (const application of [`java-${name}`, `nest-our-${name}`])
      expect(await zookeeper.children(`${root}/${application}`)).toHaveLength(1);
    expect(await java.ask('pick', inJava, `our-${name}`, 'FORCE_APPLICATION')).toBe('none');
  });

  it("and neither Java nor we call an instance of another group's", async () => {
    const grouped = `${zookeeper.url}?group=staging`;
    const other = await provideAt(grouped, 'twins', {}, 'staging');
    const { server } = await provideAt(zookeeper.url, 'twins', {}, 'default');
    await reaches(consumeAt(grouped, 'twins'), 'staging');
    const catalog = consumeAt(zookeeper.url, 'twins');
    await reaches(catalog, 'default');
    await server.offline();
    await reachesNone(catalog);
    expect(await zookeeper.children('/services/nest-twins')).toEqual([`${LOOPBACK}:${other.port}`]);
    await expect(java.ask('pick', zookeeper.url, 'twins', 'FORCE_APPLICATION')).rejects.toThrow(
      'No provider',
    );
  });
});

it('a protobuf service with a java_package is found both ways, at both levels', async () => {
  await java.ask('provide', zookeeper.url, 'theirs', await freePort());
  await provideNotes(zookeeper.url, 'ours');
  for (const migration of ['FORCE_INTERFACE', 'FORCE_APPLICATION']) {
    expect(await java.ask('echo', zookeeper.url, 'ours', migration)).toBe('note');
    const client = connect(undefined, { ...NOTES, registry: zookeeper.url, migration });
    const notes = client.getService('notes.Notes', { group: 'theirs', waitForReady: true, timeout: 30_000 });
    expect(await one(notes.echo('note'))).toBe('note');
  }
});

describe.each([
  ['ZooKeeper', () => zookeeper.url],
  ['Nacos', () => `${nacos.url}?register-consumer-url=true&report-consumer-definition=true`],
])("in %s, Java's metadata classes read", (_, url) => {
  const signatures = ({ methods }) =>
    methods.map(({ name, parameterTypes, returnType }) => `${returnType} ${name}(${parameterTypes})`).sort();
  const typesOf = ({ types }) => Object.fromEntries(types.map(({ type, ...details }) => [type, details]));

  it('the definitions of Java interfaces, which are those that Java would write', async () => {
    @TripleService(Streams, { group: 'shown' })
    class StreamsProvider {
      @TripleStream() spell() {}
    }
    await provideAt(url(), 'shown', { token: 'sesame', timeout: 2500 });
    await serve(StreamsProvider, announced(url(), 'nest-shown'));
    const [[ours, theirs], streams] = await Promise.all(
      [Catalog, Streams].map(({ name }) =>
        Promise.all([
          eventually(() => java.ask('definition', url(), name, 'shown', 'nest-shown')),
          java.ask('describe', name),
        ]),
      ),
    );
    expect(ours.canonicalName).toBe(theirs.canonicalName);
    expect(ours.parameters).toMatchObject({ application: 'nest-shown', side: 'provider', timeout: '2500' });
    expect(ours.parameters.token).toBeUndefined();
    // Our definition of the interface leaves that method out.
    expect(signatures(ours)).toEqual(signatures(theirs).filter((each) => !each.includes(' sample(')));
    expect(signatures(streams[0])).toEqual(signatures(streams[1]));
    const own = (types) =>
      Object.entries(types).filter(([name]) =>
        /^interop\.api\.(Item|Colour)|\[\]$|^java\.util\.(Map|Set)</.test(name),
      );
    expect(typesOf(theirs)).toMatchObject(Object.fromEntries(own(typesOf(ours))));
    expect(typesOf(theirs)['interop.api.Everything'].properties).toEqual(
      typesOf(ours)['interop.api.Everything'].properties,
    );
  });

  it('the definition of a protobuf service', async () => {
    await provideNotes(url(), 'shown');
    const definition = await eventually(() =>
      java.ask('definition', url(), 'interop.estate.Notes', 'shown', 'notes-shown'),
    );
    const shelf = 'interop.estate.Notes2.Shelf';
    expect(signatures(definition)).toEqual([
      'com.google.protobuf.StringValue echo(com.google.protobuf.StringValue)',
      `void Browse(${shelf},org.apache.dubbo.common.stream.StreamObserver)`,
    ]);
    expect(typesOf(definition)).toMatchObject({
      [shelf]: {
        properties: {
          books: `java.util.List<${shelf}.Book>`,
          woods: `java.util.Map<java.lang.Integer,${shelf}.Wood>`,
        },
      },
      [`java.util.List<${shelf}.Book>`]: { items: [`${shelf}.Book`] },
      [`${shelf}.Book`]: {
        properties: { pageCount: 'long', cover: 'com.google.protobuf.ByteString', home: shelf },
      },
      [`${shelf}.Wood`]: { enums: ['OAK', 'ASH'] },
    });
  });

  it('the entries of a client that has an application, for as long as it is open', async () => {
    await provideAt(url(), 'used');
    const auth = { username: 'me', password: 'secret' };
    const client = connect(undefined, {
      registry: url(),
      application: 'shop-web',
      parameters: { zone: 'east' },
      auth,
    });
    await reaches(client.getService(Catalog, { group: 'used' }), 'none');
    await reaches(consumeAt(url(), 'used'), 'none');
    const stated = {
      application: 'shop-web',
      interface: Catalog.name,
      group: 'used',
      side: 'consumer',
      zone: 'east',
    };
    const consumers = () => java.ask('consumers', url(), Catalog.name, 'used');
    await eventually(async () =>
      expect(await consumers()).toMatchObject([
        { ...stated, category: 'consumers', methods: expect.stringContaining('pick') },
      ]),
    );
    const definition = await eventually(() =>
      java.ask('consumerDefinition', url(), Catalog.name, 'used', 'shop-web'),
    );
    expect(definition).toMatchObject(stated);
    expect(JSON.stringify([definition, await consumers()])).not.toContain('secret');
    await client.close();
    await eventually(async () => expect(await consumers()).toEqual([]), 30_000);
  });
});
