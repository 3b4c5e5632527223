import { Test } from '@nestjs/testing';
import {
  InjectTripleService,
  javaInterface,
  TripleCode,
  TripleMethod,
  TripleModule,
  TripleService,
} from 'nestjs-triple';
import { overrideTripleService, provideTripleService, startTripleApp } from 'nestjs-triple/testing';
import { expect, it } from 'vitest';
import { Catalog, CatalogController, Streams } from '../schema/java/catalog';
import { all, closeAfterTest, failureOf } from '../support/app';

const Front = javaInterface('a.Front', { ask: { returns: 'String' } });

@TripleService(Front)
class FrontController {
  constructor(
    @InjectTripleService(Catalog) readonly catalog,
    @InjectTripleService(Streams, { group: 'blue' }) readonly streams,
  ) {}

  @TripleMethod() ask() {
    return this.catalog.pickBoth('x', 5);
  }
}

async function start(builder) {
  const started = await startTripleApp(builder);
  closeAfterTest(started.close);
  return started;
}

const frontModule = (url) =>
  Test.createTestingModule({
    imports: [TripleModule.register([{ url, services: [Catalog, { service: Streams, group: 'blue' }] }])],
    controllers: [FrontController],
  });

it('starts a testing module with a connected client, and injects services', async () => {
  const backend = await start(Test.createTestingModule({ controllers: [CatalogController] }));
  const { client } = await start(frontModule(backend.url));
  expect(await all(client.getService(Front).ask())).toEqual(['both x 5']);
});

it('replaces an injected service with a fake, whose values are checked', async () => {
  const builder = overrideTripleService(frontModule('127.0.0.1:1'), Catalog, {
    pickBoth: (text, number) => `${text} ${typeof number}`,
    pick: () => 5,
  });
  const { client, app } = await start(
    overrideTripleService(
      builder,
      Streams,
      { spell: (word) => [...word], rename: (items) => items },
      { group: 'blue' },
    ),
  );
  const { catalog, streams } = app.get(FrontController);
  expect(await all(client.getService(Front).ask())).toEqual(['x string']);
  expect([await all(streams.spell('ab')), await all(streams.rename([{ id: 1 }]))]).toEqual([
    ['a', 'b'],
    [{ id: '1', name: null, colour: null, next: null }],
  ]);
  expect((await failureOf(catalog.pick())).message).toContain('expected a string');
  expect((await failureOf(catalog.nothing())).code).toBe(TripleCode.UNIMPLEMENTED);
});

it('provides a fake to a unit test, in the form of stub that the class injects', async () => {
  const Names = javaInterface('a.Names', { nameOf: { params: ['int'], returns: 'String' } });
  const fake = { nameOf: (id) => `User ${id}` };
  class Unit {
    constructor(
      @InjectTripleService(Names) readonly ordinary,
      @InjectTripleService(Names, { version: '2', promises: true }) readonly promising,
    ) {}
  }
  const providers = [
    Unit,
    provideTripleService(Names, fake),
    provideTripleService(Names, fake, { version: '2' }),
  ];
  const { ordinary, promising } = (await Test.createTestingModule({ providers }).compile()).get(Unit);
  expect([await all(ordinary.nameOf(1)), await promising.nameOf(2)]).toEqual([['User 1'], 'User 2']);
  await expect(promising.nameOf('two')).rejects.toThrow();
});

it('overrides the promise stub too', async () => {
  class Unit {
    constructor(@InjectTripleService(Catalog, { promises: true }) readonly catalog) {}
  }
  const imports = [TripleModule.register({ url: '127.0.0.1:1', services: [Catalog] })];
  const builder = Test.createTestingModule({ imports, providers: [Unit] });
  const module = await overrideTripleService(builder, Catalog, { pickBoth: (text) => text }).compile();
  closeAfterTest(() => module.close());
  expect(await module.get(Unit).catalog.pickBoth('x', 5)).toBe('x');
});
