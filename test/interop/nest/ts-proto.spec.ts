import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Controller } from '@nestjs/common';
import { concat, count, map, of } from 'rxjs';
import { expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../support/docs';
import { run } from '../../support/process';
import { compare, outcomeOf, startPairs, ZOO } from '../../nest/grpc/transports';

const BIN = join(ROOT, 'node_modules/.bin');
const fromLoader = createRequire(createRequire(import.meta.url).resolve('@grpc/proto-loader'));

/** The generated code installs converters in protobufjs, which must be the copy that proto-loader uses. */
async function generate(useDate) {
  const out = join(ROOT, `.cache/ts-proto/${useDate}`);
  rmSync(out, { recursive: true, force: true });
  mkdirSync(join(out, 'node_modules'), { recursive: true });
  symlinkSync(dirname(fromLoader.resolve('protobufjs')), join(out, 'node_modules/protobufjs'));
  const opt = ['nestJs=true', 'addGrpcMetadata=true', `useDate=${useDate}`];
  const template = { version: 'v2', plugins: [{ local: join(BIN, 'protoc-gen-ts_proto'), out, opt }] };
  await run(join(BIN, 'buf'), ['generate', dirname(ZOO.protoPath), '--template', JSON.stringify(template)]);
  const { wrappers } = fromLoader('protobufjs');
  const before = { ...wrappers };
  onTestFinished(() => Object.keys(wrappers).forEach((name) => name in before || delete wrappers[name]));
  return import(join(out, 'zoo.ts'));
}

it.each([
  [true, new Date(1_700_000_000_123), expect.any(Date)],
  [false, { seconds: 1_700_000_000, nanos: 123_000_000 }, { seconds: { low: 1_700_000_000 } }],
])(
  "ts-proto's code runs alike with useDate=%s",
  async (useDate, born, bornAsReceived) => {
    const { RegistryControllerMethods, REGISTRY_SERVICE_NAME, ZOO_V1_PACKAGE_NAME, Animal_Diet } =
      await generate(useDate);
    let received;
    @Controller()
    @RegistryControllerMethods()
    class Registry {
      register(animal) {
        return (received = animal);
      }
      listAnimals() {
        return of({ cage: 'a' }, { pond: 1 });
      }
      census(animals) {
        return animals.pipe(
          count(),
          map((count) => ({ count })),
        );
      }
      rename(animals) {
        return animals.pipe(map((animal) => ({ ...animal, nickname: { value: 'Rex' } })));
      }
    }
    const animal = { born, diet: Animal_Diet.MEAT, extra: { legs: 4, names: ['a', true] } };
    const everyKind = async (client) => {
      const registry = client.getService(REGISTRY_SERVICE_NAME);
      const calls = [
        registry.register(animal),
        registry.listAnimals({}),
        registry.census(of(animal, animal)),
        registry.rename(of(animal)),
      ];
      return [await outcomeOf(concat(...calls)), received];
    };
    const seen = { ...animal, born: bornAsReceived };
    const pairs = await startPairs([Registry], { server: { package: ZOO_V1_PACKAGE_NAME } });
    await compare(pairs, everyKind, [
      [seen, { cage: 'a' }, { pond: 1 }, { count: 2 }, { nickname: { value: 'Rex' } }],
      seen,
    ]);
  },
  120_000,
);
