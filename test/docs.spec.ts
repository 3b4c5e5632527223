import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { all, serveEcho } from './support/app';
import { extractSamples, ROOT } from './support/docs';
import { typeErrors } from './support/type-check';

it("the manual's samples compile", async () => {
  const pages = [
    'README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const samples = pages.flatMap((page) => extractSamples(page, 'docs'));
  expect(samples.length).toBeGreaterThan(4);
  expect(await typeErrors(samples)).toBe('');
}, 120_000);

it("the counterparts of Dubbo Java's five backpressure patterns run", async () => {
  const { Patterns, upload, download } = await import(extractSamples('docs/streams.md', 'patterns')[0]);
  const { echo } = await serveEcho(Patterns);
  expect(await all(upload(echo, 50_000))).toMatchObject([{ count: 50_000 }]);
  expect((await all(download(echo, 50_000))).map(({ count }) => count)).toEqual([...Array(50_000).keys()]);
  expect((await all(echo.bidi(download(echo, 7)))).map(({ count }) => count)).toEqual([
    0, 2, 4, 6, 8, 10, 12,
  ]);
});
