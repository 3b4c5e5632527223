import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/docs';
import { run } from '../support/process';

export const CLI = join(ROOT, 'dist/cli/main.js');

export const cliWithInput = (input, ...args) =>
  run(process.execPath, [CLI, ...args], { allowFailure: true, input });

export const cli = (...args) => cliWithInput(undefined, ...args);

/** An empty folder inside the package, where `nestjs-triple` resolves. `write` adds a file and returns its path. */
export function scratch(name) {
  const folder = join(ROOT, '.cache/generated', name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return {
    folder,
    write: (file, content) => (writeFileSync(join(folder, file), content), join(folder, file)),
  };
}
