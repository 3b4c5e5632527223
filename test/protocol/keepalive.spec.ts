import { Socket } from 'node:net';
import { afterEach, expect, it, vi } from 'vitest';
import { Keepalive } from '../../lib/protocol/keepalive';

afterEach(() => vi.useRealTimers());

// The gap is one turn of the event loop, which no peer can aim at.
it.each([
  ['pings a silent connection', false, 1],
  ['sends no ping if it is stopped between its timer and its check', true, 0],
])('a keepalive %s', async (_name, isStopped, pings) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const ping = vi.fn(() => true);
  const keepalive = new Keepalive({ socket: new Socket(), pingName: 'ping', ping, onDead() {} }, 1000, 1000);
  vi.advanceTimersByTime(1000);
  if (isStopped) keepalive.stop();
  await new Promise(setImmediate);
  expect([ping.mock.calls.length, vi.getTimerCount()]).toEqual([pings, pings]);
});
