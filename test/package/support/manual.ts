import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/docs';
import { freePort, run } from '../../support/process';

export const FROM_CACHE = { ...process.env, npm_config_prefer_offline: 'true', npm_config_audit: 'false' };

const CODE_BLOCK = /^```(\w*)\n([^]*?)^```$/gm;

export const readPage = (page) => readFileSync(join(ROOT, page), 'utf8');

export const codeBlocks = (text) =>
  [...text.matchAll(CODE_BLOCK)].map(([, language, code]) => ({ language, code }));

export const withoutCode = (text) => text.replace(CODE_BLOCK, '');

/** Replaces the two ports that the examples listen on, as another program may have them. */
export async function onFreePorts(text) {
  const ports = { 50051: await freePort(), 3000: await freePort() };
  return text.replace(/\b(50051|3000)\b/g, (port) => ports[port]);
}

/** Packs the present build into a folder, and returns npm's description of the tarball. */
export async function pack(folder) {
  const args = ['pack', '--json', '--ignore-scripts', '--pack-destination', folder];
  const { stdout } = await run('npm', args, { cwd: ROOT });
  return JSON.parse(stdout.slice(stdout.indexOf('[')))[0];
}
