import { createHash } from 'node:crypto';

/** The same choices for the same seed. */
export function randomFrom(seed) {
  let drawn = 0;
  const below = (limit) => createHash('md5').update(`${seed}/${drawn++}`).digest().readUInt32BE() % limit;
  return {
    below,
    chance: (percent) => below(100) < percent,
    pick: (choices) => choices[below(choices.length)],
    times: (min, max, make) => Array.from({ length: min + below(max - min + 1) }, (_, index) => make(index)),
  };
}
