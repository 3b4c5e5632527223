import fc from 'fast-check';
import hessian from 'hessian.js';
import { describe, expect, it } from 'vitest';
import { HessianReader } from '../../../lib/schema/java/hessian/hessian-reader';
import { HessianWriter } from '../../../lib/schema/java/hessian/hessian-writer';
import { ANY } from '../../../lib/schema/java/definition/java-type';
import { JavaTypes } from '../../../lib/schema/java/definition/java-types';

const context = { types: new JavaTypes(), maxDepth: 100 };
const decode = (bytes) => new HessianReader(Buffer.from(bytes), context).read(ANY);
function encode(value) {
  const writer = new HessianWriter(context);
  writer.write(value, ANY);
  return writer.finish();
}

describe('Hessian', () => {
  it('agrees with hessian.js in both directions', () => {
    const leaf = fc.oneof(
      fc.integer(),
      fc.double({ noNaN: true, noInteger: true }),
      fc.string({ unit: 'grapheme-ascii', maxLength: 2000 }),
      fc.boolean(),
      fc.constant('汉é'),
      fc.date({ noInvalidDate: true, min: new Date(0), max: new Date(4e12) }),
    );
    const values = fc.array(
      fc.oneof(leaf, fc.dictionary(fc.stringMatching(/^k[a-z]{1,5}$/), leaf, { noNullPrototype: true })),
    );
    const property = fc.property(values, (value) => {
      expect(hessian.decode(encode(value), '2.0')).toEqual(value);
      expect(decode(hessian.encode(value, '2.0'))).toEqual(value);
    });
    fc.assert(property, { seed: 7, numRuns: 300 });
  });

  it('keeps every long exact', () => {
    const longs = fc
      .integer({ min: 1, max: 64 })
      .chain((bits) => fc.bigInt(-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n));
    fc.assert(
      fc.property(longs, (long) => decode(encode(long)) === long),
      { seed: 7, numRuns: 2000 },
    );
  });

  it('treats class names and __proto__ as data', () => {
    const asMap = encode(JSON.parse('{"__proto__":{"admin":true}}'));
    const asField = encode(JSON.parse('{"$class":"constructor","__proto__":{"admin":true}}'));
    for (const value of [asMap, asField].map(decode)) {
      expect([Object.getPrototypeOf(value), value.admin, Object.hasOwn(value, '__proto__')]).toEqual([
        Object.prototype,
        undefined,
        true,
      ]);
    }
  });

  let bomb = ['x'.repeat(100)];
  for (let level = 0; level < 40; level++) bomb = [bomb, bomb];
  it.each([
    ['nesting', Buffer.alloc(100_000, 0x79), 'deeper than maxDepth'],
    ['a false length', [0x58, 0x49, 0x7f, 0xff, 0xff, 0xff], 'a length of 2147483647'],
    ['a dangling reference', [0x51, 0x95], 'points at no value'],
    ['a reference bomb', encode(bomb), 'shared references stand for more than'],
    [
      'millions of objects',
      Buffer.concat([Buffer.from([0x57]), Buffer.alloc(2_100_000, 0x78)]),
      'more than 2000000 objects',
    ],
  ])('refuses %s', (_name, bytes, message) => {
    expect(() => decode(bytes)).toThrow(message);
  });
});
