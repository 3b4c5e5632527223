import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/docs';

const LIB = join(ROOT, 'lib');
const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

it('each path that the architecture page names exists in lib/', () => {
  const paths = matches(page, /`(?:lib\/)?([\w-]+\/[\w./-]*)`/g).filter((path) => path !== 'lib/');
  expect(paths.length).toBeGreaterThan(20);
  expect(paths.filter((path) => !existsSync(join(LIB, path)))).toEqual([]);
});

it('each class of ours that it names is declared there', () => {
  const source = readdirSync(LIB, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => readFileSync(join(LIB, file), 'utf8'))
    .join('\n');
  const declared = new Set(matches(source, /\b(?:class|interface) (\w+)/g));
  // The last section is about other packages' classes.
  const [ours] = page.split('## Where it reaches past public APIs');
  const inDiagrams = matches(ours, /flowchart LR\n([^`]*)/g).flatMap((text) => matches(text, /(\w+)/g));
  const names = [...matches(ours, /`([A-Z][a-z]\w+)`/g), ...inDiagrams];
  expect(names.length).toBeGreaterThan(10);
  expect(names.filter((name) => !declared.has(name))).toEqual([]);
});
