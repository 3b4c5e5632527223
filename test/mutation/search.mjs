/** How long a mutant is tried by itself before it joins the others. */
const ALONE_MS = 250;
/** A verdict gets a generous limit. A false alarm while searching costs only time. */
const verdictLimit = (test) => 1500 + 5 * test.ms;
const searchLimit = (test) => 250 + 2 * test.ms;

/**
 * Looks for a test that fails for each mutant.
 *
 * Most mutants fail one of the first tests that they meet. Each of the others would cost a run of every test that
 * covers it, so they are switched on together, and a failure is traced to one of them by bisection. A verdict always
 * comes from a run with that mutant alone. Mutants that hide each other's effect can only lower the score.
 */
export class Search {
  #worker;
  #tests;
  #results;
  #onProgress;
  /** By file, the kills so far, as `{ line, test }`. */
  #kills = new Map();
  /** Mutants that fail a test only together are given different groups. */
  #groups = new Map();

  /** `results` has `{ passed, status, test, error }` by mutant id, where `passed` is a set of test keys. */
  constructor(worker, tests, results, onProgress) {
    this.#worker = worker;
    this.#tests = tests;
    this.#results = results;
    this.#onProgress = onProgress;
  }

  /** Whether a test that covers the mutant is still to be run. */
  isOpen(mutant) {
    return this.#tests.some((test) => this.#needs(mutant, test));
  }

  async run(mutants) {
    for (const mutant of mutants) await this.#tryAlone(mutant);
    for (const test of this.#tests.toSorted((a, b) => a.ms - b.ms)) {
      for (let left; (left = mutants.filter((mutant) => this.#needs(mutant, test))).length > 0;) {
        const groupOf = (mutant) => this.#groups.get(mutant) ?? 0;
        await this.#tryTogether(
          test,
          left.filter((mutant) => groupOf(mutant) === groupOf(left[0])),
        );
      }
    }
  }

  #needs({ id }, test) {
    const { status, passed } = this.#results[id];
    return !status && !test.error && test.covers.has(id) && !passed.has(test.key);
  }

  async #tryAlone(mutant) {
    if (this.#results[mutant.id].passed.size > 0) return;
    const weights = new Map();
    for (const { line, test } of this.#kills.get(mutant.file) ?? [])
      weights.set(test, (weights.get(test) ?? 1) + 20 / (1 + Math.abs(line - mutant.line)));
    const costOf = (test) => (test.ms + 20) / (weights.get(test) ?? 1);
    const likeliest = this.#tests
      .filter((test) => this.#needs(mutant, test))
      .sort((a, b) => costOf(a) - costOf(b));
    let spent = 0;
    for (const test of likeliest) {
      await this.#judge(test, mutant);
      if (this.#results[mutant.id].status || (spent += test.ms) > ALONE_MS) return;
    }
  }

  async #tryTogether(test, mutants) {
    if (mutants.length === 1) return this.#judge(test, mutants[0]);
    const { error, reached } = await this.#try(test, mutants, searchLimit(test));
    if (!error) return;
    const suspects = mutants.filter(({ id }) => reached.length === 0 || reached.includes(id));
    let [passing, failing] = [0, suspects.length];
    while (failing - passing > 1) {
      const middle = (passing + failing) >> 1;
      if ((await this.#try(test, suspects.slice(0, middle), searchLimit(test))).error) failing = middle;
      else passing = middle;
    }
    const culprit = suspects[passing];
    await this.#judge(test, culprit);
    this.#groups.set(culprit, (this.#groups.get(culprit) ?? 0) + 1);
  }

  /** A mutant that the run did not reach may have been hidden by another, so it has not passed yet. */
  async #try(test, mutants, limit) {
    const ids = mutants.map(({ id }) => id);
    const result = await this.#worker.run(test, limit, ids);
    if (!result.error)
      for (const id of result.reached.length > 0 ? result.reached : ids)
        this.#results[id].passed.add(test.key);
    this.#onProgress();
    return result;
  }

  /** A kill is a test that fails with the mutant, passes without it, and fails with it again. */
  async #judge(test, mutant) {
    const limit = verdictLimit(test);
    const { error } = await this.#try(test, [mutant], limit);
    if (!error) return;
    if ((await this.#try(test, [], limit)).error) return this.#checkRepeatable(test, mutant);
    const isTimeout = /timed out/i.test(error);
    if (!isTimeout && !(await this.#try(test, [mutant], limit)).error) return;
    const status = isTimeout ? 'timeout' : 'killed';
    Object.assign(this.#results[mutant.id], {
      status,
      test: `${test.spec} > ${test.name}`,
      error,
      passed: new Set(),
    });
    this.#kills.set(mutant.file, [...(this.#kills.get(mutant.file) ?? []), { line: mutant.line, test }]);
  }

  /** For a test that has failed without a mutant. Either a mutant has spoilt the process, or the test is of no use. */
  async #checkRepeatable(test, mutant) {
    await this.#worker.restart();
    for (let run = 0; run < 2; run++) test.error ??= (await this.#try(test, [], verdictLimit(test))).error;
    // Trying the same pair again could spoil the process again, without end.
    this.#results[mutant.id].passed.add(test.key);
  }
}
