import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { all, serveEcho } from '../support/app';
import { extractSamples, ROOT } from '../support/docs';
import { typeErrors } from '../support/type-check';

const pages = [
  ...readdirSync(ROOT).filter((name) => name.endsWith('.md')),
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** As GitHub makes it. */
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\d _-]/gu, '')
    .replaceAll(' ', '-');

it("the manual's links lead somewhere", () => {
  const links = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map(
      ([, file, anchor]) => ({ page, file, anchor }),
    ),
  );
  const broken = links.filter(({ page, file, anchor }) => {
    const target = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
    if (!existsSync(target)) return true;
    const headings = readFileSync(target, 'utf8').match(/(?<=^#+ ).*/gm) ?? [];
    return anchor && !headings.some((heading) => anchorOf(heading) === anchor);
  });
  expect([links.length > 20, broken]).toEqual([true, []]);
});

it("the manual's samples compile", async () => {
  const samples = pages.flatMap((page) => extractSamples(page, 'docs'));
  // docs/java.md imports what `generate` writes for its Java API. The interop suite checks this copy.
  const generated = join(dirname(samples[0]), 'generated/com.acme.UserService.ts');
  cpSync(join(ROOT, 'test/cli/fixtures/manual-module.ts.txt'), generated);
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
