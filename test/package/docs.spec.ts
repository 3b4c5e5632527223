import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { all, serveEcho } from '../support/app';
import { extractSamples, ROOT } from '../support/docs';
import { run } from '../support/process';
import { typeErrors } from '../support/type-check';
import { codeBlocks, readPage, withoutCode } from './support/manual';

const pages = ['.', 'docs', 'docs/zh-CN'].flatMap((folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
);
const isChinese = (page) => page.includes('zh-CN');

const headingsOf = (page) => withoutCode(readPage(page)).match(/^#+ .*/gm) ?? [];

/** As GitHub makes it. */
const anchorOf = (heading) =>
  heading
    .replace(/^#+ /, '')
    .toLowerCase()
    .replace(/[^\p{L}\d _-]/gu, '')
    .replaceAll(' ', '-');

const linksOf = (page) =>
  [...withoutCode(readPage(page)).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
    page,
    target: file ? join(dirname(page), file) : page,
    anchor,
  }));

it("the manual's links lead somewhere", () => {
  const links = pages.flatMap(linksOf);
  const broken = links.filter(
    ({ target, anchor }) =>
      !existsSync(join(ROOT, target)) || (anchor && !headingsOf(target).map(anchorOf).includes(anchor)),
  );
  expect([links.length > 20, broken]).toEqual([true, []]);
});

it('a README links to every page in its language', () => {
  const linked = (readme) => linksOf(readme).map(({ target }) => target);
  const unlisted = pages.filter(
    (page) =>
      page.startsWith('docs/') && !linked(isChinese(page) ? 'README.zh-CN.md' : 'README.md').includes(page),
  );
  expect(unlisted).toEqual([]);
});

it.each(pages.filter(isChinese))('%s has the code and the headings of its English page', (page) => {
  const outline = (name) => ({
    code: codeBlocks(readPage(name)),
    headingLevels: headingsOf(name).map((heading) => heading.indexOf(' ')),
  });
  expect(outline(page)).toEqual(outline(page.replace(/[./]zh-CN/, '')));
});

it("the manual's samples compile", async () => {
  // The tutorial's own test compiles its files, in the project that they belong to.
  const compiled = pages.filter((page) => !isChinese(page) && page !== 'docs/tutorial.md');
  const samples = compiled.flatMap((page) => extractSamples(page, 'docs'));
  const folder = dirname(samples[0]);
  // docs/java.md imports what `generate` writes for its Java API. The interop suite checks this copy.
  cpSync(
    join(ROOT, 'test/cli/fixtures/manual-module.ts.txt'),
    join(folder, 'generated/com.acme.UserService.ts'),
  );
  // The guides import the service of the tutorial.
  const proto = codeBlocks(readPage('docs/tutorial.md')).find(({ language }) => language === 'proto');
  writeFileSync(join(folder, 'inventory.proto'), proto.code);
  const generate = [join(ROOT, 'dist/cli/main.js'), 'generate', 'inventory.proto', '--out', 'generated'];
  await run(process.execPath, generate, { cwd: folder });
  expect(samples.length).toBeGreaterThan(4);
  expect(await typeErrors(samples)).toBe('');
}, 120_000);

it("the counterparts of Dubbo Java's five backpressure patterns run", async () => {
  const sample = extractSamples('docs/streams.md', 'patterns').find((path) =>
    readFileSync(path, 'utf8').includes('class Patterns'),
  );
  const { Patterns, upload, download } = await import(sample);
  const { echo } = await serveEcho(Patterns);
  expect(await all(upload(echo, 50_000))).toMatchObject([{ count: 50_000 }]);
  expect((await all(download(echo, 50_000))).map(({ count }) => count)).toEqual([...Array(50_000).keys()]);
  expect((await all(echo.bidi(download(echo, 7)))).map(({ count }) => count)).toEqual([
    0, 2, 4, 6, 8, 10, 12,
  ]);
});
