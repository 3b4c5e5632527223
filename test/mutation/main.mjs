// Mutation testing: see CONTRIBUTING.md. Start it with run.sh, which keeps it off the network.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { normalize } from 'node:path';
import { parseArgs } from 'node:util';
import { globSync } from 'tinyglobby';
import { baseline, hashOf } from './baseline.mjs';
import { instrument } from './instrument.mjs';
import { report } from './report.mjs';
import { Search } from './search.mjs';
import { Worker } from './worker.mjs';

const FOLDERS = ['lib/client', 'lib/cluster', 'lib/server'];
const SAVE_EVERY_MS = 20_000;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    sample: { type: 'string', default: 'Infinity' },
    seed: { type: 'string', default: '1' },
    minutes: { type: 'string', default: '30' },
    'clean-ups': { type: 'boolean' },
    specs: { type: 'string', default: '' },
    fresh: { type: 'boolean' },
  },
});
for (const name of ['sample', 'minutes'])
  if (!(Number(options[name]) > 0)) throw new Error(`--${name} must be a number above 0`);
if (Object.keys(networkInterfaces()).some((name) => name !== 'lo'))
  throw new Error('A mutant may listen on any address or dial out. Run this with `npm run mutate`.');
const stopAt = Date.now() + options.minutes * 60_000;

const sources = globSync(FOLDERS.map((folder) => `${folder}/**/*.ts`))
  .sort()
  .map((name) => ({ name, content: readFileSync(name, 'utf8') }));
const paths =
  positionals.length > 0 ? positionals.map((path) => normalize(path).replace(/\/$/, '')) : FOLDERS;
const isIn = (path, file) => `${file}/`.startsWith(`${path}/`);
for (const path of paths)
  if (!sources.some(({ name }) => isIn(path, name)))
    throw new Error(`${path} is not in ${FOLDERS.join(', ')}`);

// What is known holds until the mutated code changes.
const cache = `.cache/mutation/${hashOf(sources)}`;
if (options.fresh) rmSync(cache, { recursive: true, force: true });
mkdirSync(cache, { recursive: true });
const read = (name) =>
  existsSync(`${cache}/${name}.json`) ? JSON.parse(readFileSync(`${cache}/${name}.json`)) : undefined;
function write(name, value) {
  writeFileSync(
    `${cache}/partial`,
    JSON.stringify(value, (_, each) => (each instanceof Set ? [...each] : each)),
  );
  renameSync(`${cache}/partial`, `${cache}/${name}.json`);
}

const library = read('library') ?? (await instrument(sources));
write('library', library);
const worker = await Worker.create(library);
const known = read('tests') ?? {};
const tests = (await baseline(worker, new RegExp(options.specs), known, () => write('tests', known))).map(
  (test) => ({
    ...test,
    key: hashOf([test.spec, test.name]),
    covers: new Set(test.covered),
  }),
);
const covered = new Set(tests.flatMap((test) => test.covered));

const slices = paths.map((path) => {
  // The library is loaded only once, so a mutant in code that runs only then cannot be switched on.
  const all = library.mutants
    .filter(({ isCleanUp }) => isCleanUp || !options['clean-ups'])
    .filter(({ id, file }) => isIn(path, file) && (covered.has(id) || !worker.loaded.has(id)));
  const drawn = all
    .map((mutant) => ({ mutant, lot: hashOf([options.seed, mutant.id]) }))
    .sort((a, b) => a.lot.localeCompare(b.lot));
  const mutants = drawn.slice(0, Number(options.sample)).map(({ mutant }) => mutant);
  return { path, total: all.length, mutants: mutants.sort((a, b) => a.id - b.id) };
});
const chosen = [...new Set(slices.flatMap(({ mutants }) => mutants))];
const results = read('results') ?? {};
for (const { id } of chosen) results[id] = { ...results[id], passed: new Set(results[id]?.passed) };

let savedAt = Date.now();
const search = new Search(worker, tests, results, () => {
  if (Date.now() > stopAt) finish();
  if (Date.now() - savedAt < SAVE_EVERY_MS) return;
  savedAt = Date.now();
  write('results', results);
  const found = chosen.filter(({ id }) => results[id].status).length;
  const open = chosen.filter((mutant) => search.isOpen(mutant)).length;
  console.error(`${found} of ${chosen.length} mutants were noticed, and ${open} have tests left to run`);
});

function finish() {
  write('results', results);
  report(slices, (mutant) => {
    if (results[mutant.id].status) return results[mutant.id].status;
    if (!covered.has(mutant.id)) return 'uncovered';
    return search.isOpen(mutant) ? 'unfinished' : 'survived';
  });
  process.exit();
}

// The first process of a namespace gets only the signals that it handles.
process.on('SIGINT', finish).on('SIGTERM', finish);
await search.run(chosen);
finish();
