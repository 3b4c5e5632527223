import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/docs';
import { run } from '../../support/process';

const VERSION = '0.8.8';
const INSTALLED = join(ROOT, '.cache', `rnacos-${VERSION}`);
export const PROGRAM = join(INSTALLED, 'bin/rnacos');

/** Runs before the interop suites, which would otherwise share the cores with it. Unoptimised builds several times faster. */
export async function setup() {
  if (existsSync(PROGRAM)) return;
  const args = ['install', 'rnacos', '--version', VERSION, '--locked', '--debug', '--root', INSTALLED];
  const env = { ...process.env, CARGO_PROFILE_DEV_DEBUG: '0', CARGO_INCREMENTAL: '0' };
  await run('cargo', args, { env, timeout: 1_200_000 });
}
