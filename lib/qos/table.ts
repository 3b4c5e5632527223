/** Draws rows as Dubbo's `ls` does: a rule around each, and the text centred with any odd space on the left. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const rule = `+${widths.map((width) => '-'.repeat(width)).join('+')}+\n`;
  const centre = (text: string, column: number): string =>
    text.padStart(Math.ceil((widths[column] + text.length) / 2)).padEnd(widths[column]);
  return rule + rows.map((row) => `|${row.map(centre).join('|')}|\n${rule}`).join('');
}
