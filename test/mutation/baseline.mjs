import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';

/** The specs of `npm test`, less those that run the library only in other processes, or draw random inputs. */
const SPECS = [
  'test/**/*.spec.ts',
  '!test/{interop,package,cli,workers,mutation}/**',
  '!**/*{fuzz,property,soak}.spec.ts',
  // Each of its tests waits for one slow `beforeAll`.
  '!test/flow/idioms.spec.ts',
  // They load the library again, which would keep a mutant on after its test.
  '!test/flow/{gates,rxjs-versions}.spec.ts',
];
/** A test that takes longer is not used. */
const MAX_TEST_MS = 4000;

export const hashOf = (value) =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);

/**
 * Gives the tests that pass in the specs that match `pattern`, with their time and the mutants that they cover.
 * `known` keeps this between runs, by spec file and test name.
 */
export async function baseline(worker, pattern, known, save) {
  const specs = globSync(SPECS)
    .filter((spec) => pattern.test(spec))
    .sort();
  for (const spec of specs) {
    const hash = hashOf(readFileSync(spec, 'utf8'));
    if (known[spec]?.hash === hash) continue;
    const tests = [];
    for (const name of await worker.list(spec)) {
      const old = known[spec]?.tests.find((test) => test.name === name && !test.error);
      tests.push(old ?? { spec, name, ...(await worker.run({ spec, name }, MAX_TEST_MS)) });
    }
    known[spec] = { hash, tests };
    save();
    console.error(
      `${spec}: ${tests.filter((test) => !test.error).length} of ${tests.length} tests can be used`,
    );
  }
  return specs.flatMap((spec) => known[spec].tests).filter((test) => !test.error);
}
