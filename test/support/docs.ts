import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');

/** Writes each TypeScript block of a Markdown text to a file of its own, and returns their paths. */
export function writeSamples(markdown, name, folder) {
  const directory = join(ROOT, '.cache', folder);
  mkdirSync(directory, { recursive: true });
  return [...markdown.matchAll(/```ts\n([^]*?)```/g)].map(([, code], index) => {
    const path = join(directory, `${name.replace(/\W/g, '-')}-${index}.ts`);
    writeFileSync(path, code);
    return path;
  });
}

/** `writeSamples` for a page of the manual. */
export function extractSamples(page, folder) {
  return writeSamples(readFileSync(join(ROOT, page), 'utf8'), page, folder);
}
