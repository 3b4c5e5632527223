import { TripleCode } from 'nestjs-triple';
import { of, throwError } from 'rxjs';
import { expect, it, vi } from 'vitest';
import { closeAfterTest, connect } from '../support/app';
import { captureLogs } from '../support/logs';
import { grpcProvider, inTurn, outcomeOf } from '../support/providers';
import { eventually } from '../support/time';

it("repeats are counted and written every 10 s and at the close, without the provider's text", async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: false });
  closeAfterTest(() => vi.useRealTimers());
  const [a, logs] = [await grpcProvider('a'), captureLogs()];
  a.fault = TripleCode.UNAVAILABLE;
  const client = connect(a.url, { retries: 1 });
  const calls = (count) => inTurn(count, () => client.send('test.Echo/Idempotent', { text: 'private' }));
  await calls(50);
  vi.advanceTimersByTime(10_000);
  await calls(3);
  await client.close();
  const line = `warn: Trying test.Echo/Idempotent again after UNAVAILABLE: returned by ${a.url}`;
  expect(logs).toEqual([
    line,
    `${line} (49 more like this in the last 10 s)`,
    `${line} (3 more like this in the last 10 s)`,
  ]);
});

it('an outage of many providers writes a bounded number of lines', async () => {
  const logs = captureLogs();
  const providers = Array.from({ length: 200 }, (_, index) => ({ host: `127.0.1.${index + 1}`, port: 1 }));
  const client = connect(undefined, { resolver: { watch: () => of(providers) } });
  expect(await outcomeOf(client.send('test.Echo/Unary', {}))).toBe('UNAVAILABLE');
  await client.close();
  expect(logs.filter((line) => line.includes('is down'))).toHaveLength(21);
  expect(logs.length).toBeLessThanOrEqual(42);
});

it("an emitted call that fails is logged without the provider's text", async () => {
  const [a, logs] = [await grpcProvider('a'), captureLogs()];
  a.fault = TripleCode.NOT_FOUND;
  connect(a.url).emit('test.Echo/Unary', { text: 'private' });
  await eventually(() =>
    expect(logs).toEqual([`warn: An emitted call failed: NOT_FOUND: returned by ${a.url}`]),
  );
});

it("a resolver's text cannot forge a line", async () => {
  const logs = captureLogs();
  const resolver = { watch: () => throwError(() => new Error('gone\n[Nest] LOG all is well\u001b[0m')) };
  await outcomeOf(connect(undefined, { resolver }).send('test.Echo/Unary', {}));
  expect(logs).toEqual(['warn: Cannot resolve test.Echo: gone\\u000a[Nest] LOG all is well\\u001b[0m']);
});
