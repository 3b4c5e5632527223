import fc from 'fast-check';
import { TripleError } from 'nestjs-triple';
import { resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadProtobufServices } from '../../lib/schema/protobuf/protobuf-schemas';
import { Catalog, SAMPLE } from './java/catalog';
import { mutationsOf, RUNS, SLIP } from '../support/mutations';

const [{ methods }] = loadProtobufServices({
  protoPath: resolve(import.meta.dirname, '../support/fixtures/values.proto'),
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
  ])('%s', (_name, codec, value) => {
    let refused = 0;
    const property = fc.property(mutationsOf(Buffer.from(codec.encode(value))), (bytes) => {
      try {
        codec.decode(bytes);
      } catch (error) {
        refused++;
        expect(error).toBeInstanceOf(TripleError);
        expect(error.message).not.toMatch(SLIP);
      }
    });
    fc.assert(property, RUNS);
    expect(refused).toBeGreaterThan(RUNS.numRuns / 10);
    expect(Object.keys(Object.prototype)).toEqual([]);
  });
});
