import fc from 'fast-check';
import { TripleError } from 'nestjs-triple';
import { resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadProtobufServices } from '../lib/schema/protobuf/protobuf-schemas';
import { Catalog, SAMPLE } from './java/catalog';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 3000) };

/** Valid bytes with a few changed, inserted or cut, which gets much further into a parser than noise does. */
function mutationsOf(valid) {
  const edit = fc.tuple(fc.nat(valid.length), fc.nat(3), fc.uint8Array({ maxLength: 3 }));
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => {
    const sameLength = Buffer.from(valid);
    for (const [at, , bytes] of edits) sameLength.set(bytes.subarray(0, valid.length - at), at);
    const [at, cut, bytes] = edits[0];
    return cut > 0 ? sameLength : Buffer.concat([valid.subarray(0, at), bytes, valid.subarray(at + 1)]);
  });
}

const [{ methods }] = loadProtobufServices({
  protoPath: resolve(import.meta.dirname, 'fixtures/values.proto'),
});
const message = {
  signed: -5,
  children: [{ word: 'é' }],
  scores: { a: 1 },
  flags: { 7: true },
  extra: { a: [1, null] },
  time: new Date(5),
  raw: 'AAEC',
};
const verify = Catalog.schema({}).methods[0];
const everything = { ...SAMPLE, longText: '😀', blob: Buffer.alloc(3) };

describe('a decoder gives a value or a status, whatever the bytes', () => {
  it.each([
    ['protobuf', methods[0].codec('proto').request, message],
    ['ProtoJSON', methods[0].codec('json').request, message],
    ['Hessian in its wrapper', verify.codec('proto').request, everything],
    [
      'JSON for a Java method',
      verify.codec('json').request,
      { ...everything, ring: null, sameRing: null, byItem: null },
    ],
  ])(
    '%s',
    (_name, codec, value) => {
      let refused = 0;
      const property = fc.property(mutationsOf(Buffer.from(codec.encode(value))), (bytes) => {
        try {
          codec.decode(bytes);
        } catch (error) {
          refused++;
          expect(error).toBeInstanceOf(TripleError);
          expect(error.message).not.toMatch(/Cannot read prop|is not a function|call stack/);
        }
      });
      fc.assert(property, RUNS);
      expect(refused).toBeGreaterThan(RUNS.numRuns / 10);
      expect(Object.keys(Object.prototype)).toEqual([]);
    },
    600_000,
  );
});
