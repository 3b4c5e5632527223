import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mutationsOf, RUNS, SLIP } from '../../support/mutations';
import { codecOf, RECORDED } from './recorded';

describe.each(['fastjson2', 'hessian2'])('the reader of %s', (serialization) => {
  const samples = RECORDED.filter((each) => each.serialization === serialization).flatMap((each) =>
    Object.entries(each.samples),
  );
  // The larger a sample, the more there is to go wrong in it.
  const mutated = fc.oneof(
    ...samples.map(([kind, bytes]) => ({
      weight: bytes.length,
      arbitrary: fc.tuple(fc.constantFrom(kind, 'undeclared'), mutationsOf(bytes)),
    })),
  );

  const codecs = [{}, { tagValues: true, maps: 'map', longs: 'number' }].map((options) =>
    codecOf(serialization, options),
  );

  it('gives plain data or its own error', () => {
    const outcomes = new Set();
    const property = fc.property(mutated, fc.nat(1), ([kind, bytes], which) => {
      let value;
      try {
        value = codecs[which].read(bytes, kind);
      } catch (error) {
        outcomes.add('refused');
        expect(error.constructor.name, error.stack).toBe('ValueError');
        return void expect(error.message).not.toMatch(SLIP);
      }
      outcomes.add('read');
      expectPlain(value, new Set());
    });
    fc.assert(property, RUNS);
    expect([...outcomes].sort()).toEqual(['read', 'refused']);
  });
});

function expectPlain(value, seen) {
  if (typeof value !== 'object' || value === null || seen.has(value) || Buffer.isBuffer(value)) return;
  seen.add(value);
  const prototype = Object.getPrototypeOf(value);
  if (![Object, Array, Map, Date].some((type) => type.prototype === prototype))
    expect.unreachable(prototype.constructor.name);
  for (const member of value instanceof Map ? [...value].flat() : Object.values(value))
    expectPlain(member, seen);
}
