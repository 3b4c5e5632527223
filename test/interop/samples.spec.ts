import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../support/process';

const runSample = async (path) =>
  (await run(process.execPath, [resolve(import.meta.dirname, '../../.cache/sample', path)])).stdout;

it('the demo shows every kind of call and exits by itself', async () => {
  const output = await runSample('shop/demo.js');
  expect(output).toContain('client stream  201 {"deliveries":2,"units":7}');
  expect(output).toContain('bidirectional  201 [{"sku":"pen","quantity":12},{"sku":"ink","quantity":4}]');
  expect(output).toContain('plain JSON     200 {"sku":"ink","quantity":4}');
});

it('the demand sample never buffers more than its two windows', async () => {
  const buffered = [...(await runSample('demand/main.js')).matchAll(/buffered (\d+)/g)].map(([, count]) =>
    Number(count),
  );
  expect(buffered.length).toBeGreaterThan(5);
  expect(Math.max(...buffered)).toBeLessThan(300);
});
