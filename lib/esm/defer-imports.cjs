// A step of the build: rewrites each import that leads into a chunk, so that the chunk loads on first use.
//
// The source keeps ordinary imports, which Vitest, the compiler and lint understand. The build gets a `require` with
// a literal path, which bundlers follow.
const { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join, posix, sep } = require('node:path');
const { CHUNKS, PRELOADED, SHARED } = require('./chunks.cjs');

const OWN_REQUIRE = /^.*\brequire\("(\.[^"]*)"\).*$/gm;
/** How tsc writes `import { a, b } from` and `export { a } from`. Each use is then a property read, as in `x_1.a`. */
const NAMED_IMPORT = /^(?:const|var) (\w+_\d+) = require\("[^"]+"\);(?: \/\/.*)?$/;

// A module is named by its path in dist/ without the extension, such as `server/server-call`.
const resolve = (importer, specifier) => posix.join(posix.dirname(importer), specifier).replace(/\.js$/, '');
const specifierOf = (importer, module) =>
  `${posix.relative(posix.dirname(importer), module)}.js`.replace(/^(?!\.)/, './');
const matches = (path, module) => (path.endsWith('/') ? module.startsWith(path) : module === path);

function readModules(dist) {
  const files = readdirSync(dist, { recursive: true }).filter((file) => file.endsWith('.js'));
  return new Map(
    files
      .sort()
      .map((file) => [file.replaceAll(sep, '/').slice(0, -3), readFileSync(join(dist, file), 'utf8')]),
  );
}

/** Returns the name of the chunk for each module that is in one. */
function assignChunks(modules, entries) {
  const names = [...modules.keys()];
  const paths = Object.entries(CHUNKS)
    .flatMap(([chunk, { paths }]) => paths.map((path) => ({ chunk, path })))
    .sort((first, second) => second.path.length - first.path.length);
  for (const path of [...PRELOADED, ...SHARED, ...paths.map(({ path }) => path)])
    if (!names.some((module) => matches(path, module)))
      throw new Error(`lib/esm/chunks.cjs lists ${path}, which is not in lib/`);
  // An ES entry reads all its exports at once.
  const exported = entries.flatMap((entry) =>
    [...modules.get(entry).matchAll(OWN_REQUIRE)].map(([, specifier]) => resolve(entry, specifier)),
  );
  const shared = new Set([...SHARED, ...exported]);
  const chunks = new Map();
  for (const module of names) {
    const found = paths.find(({ path }) => matches(path, module));
    if (found && !shared.has(module)) chunks.set(module, found.chunk);
  }
  return chunks;
}

function isLoadedWith(chunk, importer) {
  return chunk === importer || (CHUNKS[importer]?.needs ?? []).some((needed) => isLoadedWith(chunk, needed));
}

/**
 * The variable starts as a stand-in, and the first read replaces it with the module. Later reads cost nothing extra.
 * If loading throws, the stand-in stays and the next read tries again.
 *
 * Under Jest nothing is deferred. After `resetModules` or `isolateModules`, a chunk would get second copies of our
 * classes and of Nest.
 */
function deferImport(line, importer, module, chunk) {
  const [, variable] = NAMED_IMPORT.exec(line) ?? [];
  if (!variable)
    throw new Error(`lib/${importer}.ts must import lib/${module}.ts by name, because it loads on first use`);
  const file = specifierOf(importer, `chunks/${chunk}`);
  const standIn = `new Proxy({}, { get: (_, name) => (${variable} = require("${file}")["${module}"])[name] })`;
  const direct = `require("${specifierOf(importer, module)}")`;
  return `let ${variable} = process.env.JEST_WORKER_ID ? ${direct} : ${standIn};`;
}

function chunkCode(chunk, chunks) {
  const modules = [...chunks.keys()].filter((module) => chunks.get(module) === chunk);
  const lines = [
    'module.exports = {',
    // Exported, because a bundler may drop a `require` whose result is not used.
    `  needs: [${(CHUNKS[chunk].needs ?? []).map((needed) => `require("./${needed}.js")`).join(', ')}],`,
    ...modules.map((module) => `  "${module}": require("../${module}.js"),`),
    '};',
  ];
  return `${lines.join('\n')}\n`;
}

/** Changes the output of tsc in place. `entries` are the modules that package.json exports. */
exports.deferImports = (dist, entries) => {
  const modules = readModules(dist);
  const chunks = assignChunks(modules, entries);
  for (const [importer, code] of modules) {
    const changed = code.replace(OWN_REQUIRE, (line, specifier) => {
      const module = resolve(importer, specifier);
      const chunk = chunks.get(module);
      return !chunk || isLoadedWith(chunk, chunks.get(importer))
        ? line
        : deferImport(line, importer, module, chunk);
    });
    if (changed !== code) writeFileSync(join(dist, `${importer}.js`), changed);
  }
  for (const entry of entries)
    for (const module of PRELOADED)
      appendFileSync(join(dist, `${entry}.js`), `require("${specifierOf(entry, module)}");\n`);
  mkdirSync(join(dist, 'chunks'));
  for (const chunk of Object.keys(CHUNKS))
    writeFileSync(join(dist, 'chunks', `${chunk}.js`), chunkCode(chunk, chunks));
};
