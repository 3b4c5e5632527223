// The last step of the build: defers imports, then gives each entry point in package.json's `exports` an ES module.
//
// Nest 12 is ES modules, which Jest cannot `require`. So an entry imports Nest, hands it to the CommonJS build and
// exports what that exports. There is one copy of the code, and so of its classes and state, however it is loaded.
const { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join, relative, sep } = require('node:path');
const { deferImports } = require('./defer-imports.cjs');

const ROOT = join(__dirname, '../..');
const [DIST, ESM] = [join(ROOT, 'dist'), join(ROOT, 'dist/esm')];
const IMPORTED = join(ESM, 'imported.js');
const NEST_REQUIRE = /(?<= = (?:__importStar\()?)require\(("@nestjs\/[^"]+")\)/g;

function specifier(fromFolder, file) {
  return JSON.stringify(`./${relative(fromFolder, file).replaceAll(sep, '/')}`.replace(/^\.\/\.\./, '..'));
}

/** Makes each `require` of Nest take the imported module if there is one. Returns the names of those modules. */
function preferImportedNest() {
  const names = new Set();
  for (const name of readdirSync(DIST, { recursive: true }).filter((each) => each.endsWith('.js'))) {
    const file = join(DIST, name);
    const code = readFileSync(file, 'utf8');
    const changed = code.replace(NEST_REQUIRE, (original, quoted) => {
      names.add(quoted);
      return `require(${specifier(dirname(file), IMPORTED)})[${quoted}] ?? ${original}`;
    });
    if (changed !== code) writeFileSync(file, changed);
  }
  if (names.size === 0) throw new Error('dist/ requires no Nest module as tsc writes it; run tsc first');
  return [...names].sort();
}

function writeNestImports(names) {
  const lines = [
    ...names.map((name, index) => `import * as nest${index} from ${name};`),
    '// Nest 10 and 11 are CommonJS, whose exports are the default export.',
    'export default {',
    ...names.map((name, index) => `  ${name}: nest${index}.default ?? nest${index},`),
    '};',
  ];
  writeFileSync(join(ESM, 'nest.mjs'), `${lines.join('\n')}\n`);
}

function writeEntry(moduleFile, commonFile) {
  const [base, target] = [moduleFile.replace(/\.mjs$/, ''), specifier(ESM, commonFile)];
  // Jest runs a CommonJS module while it links its importer, which is before Nest is ready. So this one only gives a function.
  writeFileSync(
    `${base}-loader.js`,
    `module.exports = (nest) => {\n  Object.assign(require("./imported.js"), nest);\n  return require(${target});\n};\n`,
  );
  writeFileSync(
    moduleFile,
    `import nest from "./nest.mjs";\nimport load from ${specifier(ESM, `${base}-loader.js`)};\n` +
      `const api = load(nest);\nexport default api;\nexport const { ${Object.keys(require(commonFile)).join(', ')} } = api;\n`,
  );
  writeFileSync(
    `${base}.d.mts`,
    `import * as api from ${target};\nexport * from ${target};\nexport default api;\n`,
  );
}

const entries = Object.values(require(join(ROOT, 'package.json')).exports).filter((entry) => entry.import);
deferImports(
  DIST,
  entries.map((entry) => entry.default.replace(/^\.\/dist\/|\.js$/g, '')),
);
const nestModules = preferImportedNest();
rmSync(ESM, { recursive: true, force: true });
mkdirSync(ESM);
writeFileSync(
  IMPORTED,
  '// The Nest modules that an ES entry has imported, by name.\nmodule.exports = {};\n',
);
writeNestImports(nestModules);
for (const entry of entries) writeEntry(join(ROOT, entry.import.default), join(ROOT, entry.default));
