import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect, isDeepStrictEqual } from 'node:util';
import { loadSync } from '@grpc/proto-loader';
import { Controller } from '@nestjs/common';
import { GrpcMethod } from '@nestjs/microservices';
import ourProtobuf from 'protobufjs';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { LoaderCodecs } from '../../../lib/schema/protobuf/proto-loader/loader-codecs';
import { loadLoaderTypes } from '../../../lib/schema/protobuf/proto-loader/loader-types';
import { RUNS } from '../../support/mutations';
import { CONVERSIONS, damage, randomOf, randomSchema, randomValue, SCALARS } from './random-messages';
import { outcomeOf, startClient, startPairs, startServer } from './transports';

const protobuf = createRequire(createRequire(import.meta.url).resolve('@grpc/proto-loader'))('protobufjs');
const SYNTAXES = ['proto2', 'proto3', 'editions'];

const folder = mkdtempSync(join(tmpdir(), 'proto-loader-'));
afterAll(() => rmSync(folder, { recursive: true }));
let files = 0;

function saved(source) {
  const path = join(folder, `${files++}.proto`);
  writeFileSync(path, source);
  return path;
}

const schemaOf = (fields, more = '') => `syntax = "proto3"; package fuzz;
  import "google/protobuf/timestamp.proto";
  service Echo { rpc Call(M0) returns (M0); }
  message M0 { ${fields} } ${more}`;

const ORDINARY = schemaOf(
  `${SCALARS.map((type, index) => `${type} ${type}_one = ${index + 1}; repeated ${type} ${type}_list = ${index + 21};`).join('\n')}
  Color color = 40; repeated Color colors = 41; M1 inner = 42; repeated M1 children = 43; optional int32 maybe = 44;
  map<string, M1> by_name = 45; map<sint32, int64> by_number = 46; oneof choice { string left = 47; M1 right = 48; }
  google.protobuf.Timestamp created_at = 49;`,
  'message M1 { string name = 2; bytes data = 1; } enum Color { RED = 0; BLUE = 1; }',
);

/** proto-loader reads its options on every call, so one load serves for all conversions. */
function load(source, keepCase = false) {
  const [path, options] = [saved(source), { keepCase }];
  const method = loadSync(path, options)['fuzz.Echo'].Call;
  const theirs = { serialize: method.requestSerialize, deserialize: method.requestDeserialize };
  const types = loadLoaderTypes(path, options);
  const type = types.root.lookupType('fuzz.M0');
  const counts = { calls: 0, fallbacks: 0 };
  const counted = (run) => (input) => {
    if (!(input instanceof protobuf.Reader)) counts.fallbacks++;
    return run(input);
  };
  const using = (conversions) => {
    Object.assign(options, conversions);
    const ours = new LoaderCodecs(types).serializersOf(type, {
      serialize: counted(theirs.serialize),
      deserialize: counted(theirs.deserialize),
    });
    /** Both must give the same result or the same error. Returns the result, if there is one. */
    const agreed = (name, input, asResult = (result) => result) => {
      counts.calls++;
      const [expected, actual] = [theirs, ours].map((codec) => attempt(() => asResult(codec[name](input))));
      if (!isSame(actual, expected))
        expect(shown(actual), shown({ source, options, input })).toBe(shown(expected));
      return expected.result;
    };
    return {
      ours,
      encode: (value) => agreed('serialize', value, Buffer.from),
      decode: (bytes) => agreed('deserialize', bytes),
    };
  };
  return { type, counts, using };
}

function attempt(run) {
  try {
    return { result: run() };
  } catch (error) {
    return { error: `${error.name}: ${error.message}` };
  }
}

const shown = (value) => inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });

/** Equal values and classes, with the keys in the same order. */
function isSame(first, second) {
  if (typeof first !== 'object' || !first || !second || ArrayBuffer.isView(first))
    return isDeepStrictEqual(first, second);
  const [keys, otherKeys] = [Reflect.ownKeys(first), Reflect.ownKeys(Object(second))];
  return (
    Object.getPrototypeOf(first) === Object.getPrototypeOf(second) &&
    keys.length === otherKeys.length &&
    keys.every((key, index) => key === otherKeys[index] && isSame(first[key], second[key]))
  );
}

/** As ts-proto's code does for `useDate`. */
function installDateWrapper() {
  protobuf.wrappers['.google.protobuf.Timestamp'] = {
    fromObject: (date) => ({
      seconds: Math.trunc(date.getTime() / 1000),
      nanos: (date.getTime() % 1000) * 1e6,
    }),
    toObject: ({ seconds, nanos }) => new Date(seconds * 1000 + nanos / 1e6),
  };
  onTestFinished(() => delete protobuf.wrappers['.google.protobuf.Timestamp']);
}

describe("the compiled codecs give proto-loader's values, bytes and errors", () => {
  it('for ordinary messages under every combination of options, without its help', () => {
    const random = randomOf(RUNS.seed);
    const loaded = [load(ORDINARY), load(ORDINARY, true)];
    for (const conversions of CONVERSIONS) {
      const { type, counts, using } = random.pick(loaded);
      const { encode, decode } = using(conversions);
      const value = randomValue(random, type);
      // With longs: Number, a fixed64 from 2^63 is left to proto-loader.
      const isSmall = conversions.longs === Number;
      for (const key of Object.keys(value)) if (isSmall && key.startsWith('fixed64')) delete value[key];
      decode(encode(value));
      decode(encode({}));
      expect(counts.fallbacks, shown({ conversions, value })).toBe(0);
    }
  });

  it.each(SYNTAXES)('for random %s schemas, odd values and damaged bytes', (syntax) => {
    const random = randomOf(RUNS.seed + SYNTAXES.indexOf(syntax));
    const schemas = Math.ceil(Math.sqrt(RUNS.numRuns) / 3);
    const total = { calls: 0, fallbacks: 0 };
    for (let schema = 0; schema < schemas; schema++) {
      const { type, counts, using } = load(randomSchema(random, syntax), random.oneIn(2));
      let codec;
      for (let run = 0; run < RUNS.numRuns / SYNTAXES.length / schemas; run++) {
        if (run % Math.ceil(schemas / 2) === 0) codec = using(random.pick(CONVERSIONS));
        const bytes = codec.encode(randomValue(random, type, random.pick([0, 4, 15])));
        if (!bytes) continue;
        codec.encode(codec.decode(bytes));
        codec.decode(damage(random, random.oneIn(3) ? damage(random, bytes) : bytes));
      }
      total.calls += counts.calls;
      total.fallbacks += counts.fallbacks;
    }
    // Both paths are tested.
    expect(total.fallbacks / total.calls).toBeGreaterThan(0.1);
    expect(total.fallbacks / total.calls).toBeLessThan(0.75);
  });

  it.each([
    ['a varint of six bytes for an int32', '08 818080808000 0801 0802'],
    ['a bool whose low 32 bits are zero', '10 80808080908080808000'],
    ['a message field that occurs twice', '1a02 0801 1a02 1001'],
    ['an invalid message that a later one replaces', '1a01 08 1a00'],
    ['a map entry without a value', '2203 0a0161'],
    ['a map entry with two values', '220b 0a0161 12020801 12021001'],
    ['the map key __proto__', '220d 0a095f5f70726f746f5f5f 1200'],
    ['two members of a oneof', '3001 2801'],
    ['an empty packed list', '3a00'],
    ['a known field with another wire type', '0a01 05'],
    ['unknown groups below a message, 100 deep', `1ac801 ${'7b'.repeat(100)} ${'7c'.repeat(100)}`],
    ['unknown groups below a message, 101 deep', `1aca01 ${'7b'.repeat(101)} ${'7c'.repeat(101)}`],
  ])('for %s', (_name, hex) => {
    const fields = `int32 a = 1; bool b = 2; M0 c = 3; map<string, M0> d = 4;
      oneof e { int32 f = 5; int32 g = 6; } repeated float h = 7;`;
    load(schemaOf(fields))
      .using({ oneofs: true })
      .decode(Buffer.from(hex.replaceAll(' ', ''), 'hex'));
  });

  it('for nesting around the depth limits', () => {
    const { encode, decode } = load(schemaOf('M0 inner = 1;')).using({});
    let [value, bytes] = [{}, Buffer.alloc(0)];
    for (let depth = 0; depth < 110; depth++) {
      encode((value = { inner: value }));
      decode((bytes = protobuf.Writer.create().uint32(10).bytes(bytes).finish()));
    }
  });

  it('and each message gets its own default values', () => {
    const { encode, decode, ours } = load(ORDINARY).using({ defaults: true, bytes: Array });
    const first = ours.deserialize(encode({}));
    first.bytesOne.push(1);
    first.colors.push(1);
    first.byName.added = {};
    first.int64One.low = 1;
    decode(encode({}));
  });

  it('and a wrapper converts its own type without slowing the message around it', () => {
    installDateWrapper();
    const { counts, using } = load(ORDINARY);
    const { encode, decode } = using({});
    const value = { stringOne: 'a', createdAt: new Date(1_700_000_000_123) };
    expect(decode(encode(value))).toStrictEqual(value);
    expect(counts.fallbacks).toBe(0);
    expect(encode({ createdAt: { seconds: 1 } })).toBeUndefined();
  });

  it('and are not used for the functions of another copy of protobufjs', () => {
    const types = loadLoaderTypes(saved(ORDINARY), {});
    const other = ourProtobuf.parse(schemaOf('int32 renamed = 1;')).root.lookupType('M0');
    const ours = new LoaderCodecs(types).serializersOf(types.root.lookupType('M0'), {
      serialize: (value) => other.encode(value).finish(),
      deserialize: (bytes) => other.toObject(other.decode(bytes)),
    });
    expect(ours.deserialize(ours.serialize({ renamed: 1 }))).toEqual({ renamed: 1 });
  });
});

describe('an application over sockets', () => {
  let received;
  @Controller()
  class Echo {
    @GrpcMethod('Echo', 'Call')
    call(request) {
      return (received = request);
    }
  }
  const call = (client, value) => outcomeOf(client.getService('Echo').call(value));

  async function start(server, client = server) {
    const { url } = await startServer('ours', [Echo], { package: 'fuzz', ...server });
    return startClient('ours', url, { package: 'fuzz', ...client });
  }

  it.each(SYNTAXES)("sees what it sees on Nest's transport, for random %s schemas", async (syntax) => {
    const random = randomOf(RUNS.seed + SYNTAXES.indexOf(syntax));
    for (let schema = 0; schema < 2; schema++) {
      const protoPath = saved(randomSchema(random, syntax));
      const loader = { ...random.pick(CONVERSIONS), keepCase: random.oneIn(2) };
      const type = loadLoaderTypes(protoPath, loader).root.lookupType('fuzz.M0');
      const pairs = await startPairs([Echo], { server: { package: 'fuzz', protoPath, loader } });
      let replies = 0;
      for (let run = 0; run < 15; run++) {
        const value = { ...randomValue(random, type, random.pick([0, 15])) };
        const seen = [];
        for (const { client } of pairs) {
          received = undefined;
          const outcome = await call(client, value);
          seen.push(shown({ received, outcome: outcome.code ?? outcome }));
        }
        expect(seen, shown({ loader, value })).toEqual(pairs.map(() => seen[0]));
        if (received) replies++;
      }
      expect(replies).toBeGreaterThan(0);
    }
  });

  it('uses the compiled codecs on both sides, also with includeDirs and onLoadPackageDefinition', async () => {
    mkdirSync(join(folder, 'included'));
    writeFileSync(join(folder, 'included/echo.proto'), ORDINARY);
    const loader = { includeDirs: [folder, join(folder, 'included')], longs: String };
    const client = await start({ protoPath: 'echo.proto', loader, onLoadPackageDefinition() {} });
    const value = { int64One: '5', children: [{ name: 'a' }], createdAt: { seconds: '1' } };
    await call(client, value);
    const spies = [vi.spyOn(protobuf.Reader, 'create'), vi.spyOn(protobuf.Writer, 'create')];
    onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
    expect(await call(client, value)).toEqual([value]);
    for (const spy of spies) expect(spy).not.toHaveBeenCalled();
    // proto-loader writes a number that the enum lacks, and the spy sees it.
    await call(client, { color: 9 });
    expect(spies[1]).toHaveBeenCalled();
  });

  it('uses the functions that it has put in place of those of proto-loader', async () => {
    const protoPath = saved(ORDINARY);
    const mark = (definition, name, text) => {
      const method = definition['fuzz.Echo'].Call;
      const deserialize = method[name];
      method[name] = (bytes) => ({ stringOne: deserialize(bytes).stringOne + text });
      return definition;
    };
    const client = await start(
      { protoPath, onLoadPackageDefinition: (loaded) => mark(loaded, 'requestDeserialize', ', server') },
      {
        protoPath: undefined,
        packageDefinition: mark(loadSync(protoPath), 'responseDeserialize', ', client'),
      },
    );
    expect(await call(client, { stringOne: 'sent' })).toEqual([{ stringOne: 'sent, server, client' }]);
  });

  it('uses a custom protoLoader as given', async () => {
    const protoLoader = join(folder, 'custom-loader.cjs');
    const real = JSON.stringify(createRequire(import.meta.url).resolve('@grpc/proto-loader'));
    writeFileSync(
      protoLoader,
      `exports.loadSync = (path) => require(${real}).loadSync(path, { enums: String });`,
    );
    const protoPath = saved(ORDINARY);
    const client = await start({ protoPath }, { protoPath, protoLoader });
    expect(await call(client, { color: 1 })).toEqual([{ color: 'BLUE' }]);
  });
});
