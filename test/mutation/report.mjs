const STATUSES = ['killed', 'timeout', 'survived', 'uncovered', 'unfinished'];

/** Prints the mutants that no test noticed, then a row for each slice. A slice is `{ path, total, mutants }`. */
export function report(slices, statusOf) {
  const rows = {};
  for (const { path, total, mutants } of slices) {
    const row = {
      mutants: total,
      chosen: mutants.length,
      ...Object.fromEntries(STATUSES.map((status) => [status, 0])),
    };
    for (const mutant of mutants) {
      const status = statusOf(mutant);
      row[status]++;
      if (status === 'killed' || status === 'timeout') continue;
      const { file, line, original, replacement } = mutant;
      console.log(`${status} ${file}:${line}  ${original.slice(0, 80)}  ->  ${replacement.slice(0, 80)}`);
    }
    rows[path] = { ...row, 'score %': Math.round((100 * (row.killed + row.timeout)) / mutants.length) };
  }
  console.table(rows);
}
