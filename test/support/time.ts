import { setTimeout as sleep } from 'node:timers/promises';
import { vi } from 'vitest';

export { sleep };

export const eventually = (assertion, timeout = 15_000) => vi.waitFor(assertion, { timeout, interval: 10 });

/** Waits until a counter has started and then stopped moving, and returns its value. */
export async function plateau(read) {
  for (let last = 0, still = 0, polls = 0; polls < 300; polls++) {
    await sleep(50);
    const value = await read();
    still = value === last && value > 0 ? still + 1 : 0;
    last = value;
    if (still === 6) return value;
  }
  throw new Error('The counter never came to rest');
}

export const never = () => new Promise(() => undefined);
