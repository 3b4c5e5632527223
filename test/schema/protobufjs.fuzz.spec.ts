import fc from 'fast-check';
import protobuf from 'protobufjs';
import { describe, expect, it } from 'vitest';
import { loadProtobufServices } from '../../lib/schema/protobuf/protobuf-schemas';
import { mutationsOf, RUNS } from '../support/mutations';

const long = (min, max) =>
  fc
    .oneof(
      fc.bigInt(min, max),
      fc.bigInt(0n, 2n ** 33n),
      fc.nat(19).map((power) => 10n ** BigInt(power) % max),
    )
    .map(String);
const [signed, unsigned] = [long(-(2n ** 63n), 2n ** 63n - 1n), long(0n, 2n ** 64n - 1n)];
const natural = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const character = fc.oneof(fc.constantFrom(...'aZ é߿ࠀ中\uFEFF\uFFFD😀'), fc.constant('a'));
const SCALARS = {
  int32: fc.integer(),
  sint32: fc.integer(),
  sfixed32: fc.integer(),
  uint32: natural,
  fixed32: natural,
  int64: signed,
  sint64: signed,
  sfixed64: signed,
  uint64: unsigned,
  fixed64: unsigned,
  bool: fc.boolean(),
  float: fc.float({ noNaN: true }),
  double: fc.double({ noNaN: true }),
  string: fc.oneof(
    fc.string({ unit: character, maxLength: 60, size: 'max' }),
    fc.string({ maxLength: 60, size: 'max' }),
  ),
  bytes: fc.uint8Array({ maxLength: 200, size: 'max' }).map((bytes) => Buffer.from(bytes)),
};
const fields = Object.keys(SCALARS).map(
  (type, index) => `${type} ${type}One = ${index + 1}; repeated ${type} ${type}List = ${index + 21};`,
);
const protoSource = `syntax = "proto3"; service S { rpc Echo(M) returns (M); }
  message M { ${fields.join('\n')} M inner = 40; repeated M children = 536870911; }`;

const ours = loadProtobufServices({ protoSource })[0].methods[0].codec('proto').request;
const M = protobuf.parse(protoSource).root.lookupType('M');
const theirs = {
  encode: (value) => Buffer.from(M.encode(M.fromObject(value)).finish()),
  decode: (bytes) => M.toObject(M.decode(bytes), { longs: String, defaults: true }),
};

const scalars = Object.fromEntries(
  Object.entries(SCALARS).flatMap(([type, value]) => [
    [`${type}One`, value],
    [`${type}List`, fc.array(value, { maxLength: 3 })],
  ]),
);
const leaf = fc.record(scalars, { requiredKeys: [] });
const message = fc.record(
  { ...scalars, inner: leaf, children: fc.array(leaf, { maxLength: 2 }) },
  { requiredKeys: [] },
);

/** Text that tells all values apart; protobufjs gives null for an unset message. */
const shown = (value) =>
  JSON.stringify(value, (_key, each) =>
    typeof each === 'number' ? `${Object.is(each, -0) ? '-' : ''}${each}` : (each ?? undefined),
  );
const sorted = (value) =>
  Array.isArray(value) ? value.map(sorted) : value?.children ? sortedKeys(value) : value;
const sortedKeys = (value) =>
  Object.fromEntries(
    Object.keys(value)
      .sort()
      .map((key) => [key, sorted(value[key])]),
  );

function outcome(codec, bytes) {
  try {
    return shown(sorted(codec.decode(bytes)));
  } catch {
    return 'refused';
  }
}

describe("our compiled codecs agree with protobufjs's", () => {
  it('on the bytes of every kind of value, and on the value of those bytes', () => {
    const property = fc.property(message, (value) => {
      const bytes = theirs.encode(value);
      expect(Buffer.from(ours.encode(value)).toString('hex')).toBe(bytes.toString('hex'));
      expect(outcome(ours, bytes)).toBe(shown(sorted(theirs.decode(bytes))));
    });
    fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 20 });
  });

  it('on what damaged bytes mean, or that they mean nothing', () => {
    const sample = {
      stringList: ['é中😀', 'plain', 'ࠀ߿'],
      sint64One: '-5',
      int64List: ['-1', '300'],
      inner: { fixed32List: [1] },
    };
    const property = fc.property(mutationsOf(theirs.encode({ ...sample, children: [sample] })), (bytes) => {
      expect(outcome(ours, bytes)).toBe(outcome(theirs, bytes));
    });
    fc.assert(property, RUNS);
  });
});
