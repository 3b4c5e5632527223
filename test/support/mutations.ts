import fc from 'fast-check';

export const RUNS = {
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? 3000),
};

/** What a slip of ours says, as opposed to a refusal. */
export const SLIP = /Cannot read prop|is not a function|is not iterable|call stack|out of range\. It must/;

/** Valid bytes with a few changed, inserted or cut, which gets much further into a parser than noise does. */
export function mutationsOf(valid) {
  const edit = fc.tuple(fc.nat(valid.length), fc.nat(3), fc.uint8Array({ maxLength: 3 }));
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => {
    const sameLength = Buffer.from(valid);
    for (const [at, , bytes] of edits) sameLength.set(bytes.subarray(0, valid.length - at), at);
    const [at, cut, bytes] = edits[0];
    return cut > 0 ? sameLength : Buffer.concat([valid.subarray(0, at), bytes, valid.subarray(at + 1)]);
  });
}

/** Valid texts with a few runs replaced: by their own characters, by punctuation, or by a piece repeated. */
export function textMutationsOf(...valid) {
  const characters = fc.constantFrom(...new Set(`${valid.join('')}%;,=<>[]{}*/.:@?&+-"\\ 0é`));
  const piece = fc.tuple(fc.string({ unit: characters, maxLength: 3 }), fc.constantFrom(1, 1, 1, 200));
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(999)), fc.nat(2), piece), { minLength: 1, maxLength: 3 });
  return fc.tuple(fc.constantFrom(...valid), edits).map(([text, list]) =>
    list.reduce((edited, [place, cut, [insert, count]]) => {
      const at = place % (edited.length + 1);
      return edited.slice(0, at) + insert.repeat(count) + edited.slice(at + cut);
    }, text),
  );
}

export function inChunks(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );
}
