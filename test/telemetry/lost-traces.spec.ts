import { join } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../support/process';

it.concurrent.each([
  [['instrumented'], 1],
  [['instrumented', 'telemetry'], 0],
  [[], 0],
])('the gRPC adapter with %j warns %d times that its calls leave no traces', async (flags, count) => {
  const { stdout } = await run(process.execPath, [
    join(import.meta.dirname, 'instrumented-grpc.cjs'),
    ...flags,
  ]);
  expect(stdout.split('\n').filter((line) => line.includes('leave no traces'))).toHaveLength(count);
});
