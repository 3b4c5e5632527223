import { vi } from 'vitest';
import { closeAfterTest } from './app';

/** No test lasts this long, so such a timer is gone only if something has cleared it. */
const LONG_MS = 30_000;

/** Returns a function that gives the delays of the intervals and long timeouts that were set since, and not cleared. */
export function watchTimers() {
  const live = new Map();
  const after = (name, note) => {
    const original = globalThis[name];
    const spy = vi.spyOn(globalThis, name).mockImplementation((...args) => {
      const timer = original(...args);
      note(timer, ...args);
      return timer;
    });
    closeAfterTest(() => spy.mockRestore());
  };
  after('setTimeout', (timer, _action, ms) => ms >= LONG_MS && live.set(timer, ms));
  after('setInterval', (timer, _action, ms) => live.set(timer, ms));
  for (const name of ['clearTimeout', 'clearInterval']) after(name, (_, timer) => live.delete(timer));
  return () => [...live.values()];
}
