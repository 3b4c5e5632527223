import { join } from 'node:path';
import { ROOT } from './docs';
import { run } from './process';

const FLAGS =
  '--ignoreConfig --noEmit --strict --module node20 --target es2023 --types node --skipLibCheck --experimentalDecorators --emitDecoratorMetadata';

/** What strict tsc says of files that import the built package. */
export async function typeErrors(files) {
  const { stdout, code } = await run(join(ROOT, 'node_modules/.bin/tsc'), [...FLAGS.split(' '), ...files], {
    allowFailure: true,
  });
  return code === 0 ? '' : stdout || `tsc exited with ${code}`;
}
