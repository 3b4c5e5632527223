import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { closeAfterTest } from '../support/app';
import { start } from '../support/process';
import { CLI, scratch } from './cli';

it('generate --watch follows edits, imports and new files, and outlives a mistake', async () => {
  const { folder, write } = scratch('watch');
  const proto = (file, body) => write(file, `syntax = "proto3"; ${body}`);
  const generated = (file) => readFileSync(join(folder, 'out', file), 'utf8');
  mkdirSync(join(folder, 'api'));
  proto('money.proto', 'message Money { int32 cents = 1; }');
  proto('api/order.proto', 'import "money.proto"; message Order { Money price = 1; }');
  const command = start(process.execPath, [CLI, 'generate', 'api', '--out', 'out', '--watch'], {
    cwd: folder,
  });
  closeAfterTest(command.stop);
  await command.waitFor(/watching/);
  const after = (change, pattern) => {
    const from = command.lines.length;
    change();
    return command.waitFor(pattern, { from });
  };

  await after(() => proto('money.proto', 'message Money { string currency = 1; }'), /order\.ts/);
  expect(generated('order.ts')).toContain('currency');
  await after(() => proto('api/user.proto', 'message User { Missing one = 1; }'), /Missing/);
  await after(() => proto('api/user.proto', 'message User { string nickname = 1; }'), /user\.ts/);
  expect(generated('user.ts')).toContain('nickname');
  expect(command.lines.filter((line) => line.endsWith('order.ts'))).toHaveLength(2);
});
