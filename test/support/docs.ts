import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');

/** Writes each TypeScript block of a page to a file of its own, and returns their paths. */
export function extractSamples(page, folder) {
  const directory = join(ROOT, '.cache', folder);
  mkdirSync(directory, { recursive: true });
  return [...readFileSync(join(ROOT, page), 'utf8').matchAll(/```ts\n([^]*?)```/g)].map(([, code], index) => {
    const path = join(directory, `${page.replace(/\W/g, '-')}-${index}.ts`);
    writeFileSync(path, code);
    return path;
  });
}
