const [WIDTH, LABELS, BARS, ROW] = [760, 150, 440, 18];
const colourOf = (contender) =>
  contender.startsWith('triple') ? '#d6244f' : contender.startsWith('bare') ? '#c9ced6' : '#6b7685';

/** An SVG with one group of bars for each workload, each group scaled to its fastest. */
exports.chart = (workloads) => {
  const shapes = [];
  let y = 4;
  for (const { name, rows } of workloads) {
    shapes.push(`<text x="12" y="${(y += ROW + 8)}" font-weight="bold">${name}</text>`);
    const fastest = Math.max(...rows.map(({ ratio }) => ratio));
    for (const { contender, rate, ratio } of rows) {
      const width = Math.max(1, Math.round((ratio / fastest) * BARS));
      y += ROW;
      shapes.push(
        `<text x="${LABELS - 8}" y="${y}" text-anchor="end">${contender}</text>`,
        `<rect x="${LABELS}" y="${y - 11}" width="${width}" height="13" fill="${colourOf(contender)}"/>`,
        `<text x="${LABELS + width + 6}" y="${y}">${ratio.toFixed(2)}× · ${Math.round(rate).toLocaleString('en')}/s</text>`,
      );
    }
  }
  const size = `width="${WIDTH}" height="${y + ROW}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1c222b">
<rect ${size} fill="#fff"/>\n${shapes.join('\n')}\n</svg>\n`;
};
