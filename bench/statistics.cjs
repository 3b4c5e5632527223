const sorted = (values) => Float64Array.from(values).sort();

exports.median = (values) => sorted(values)[values.length >> 1];

exports.percentiles = (latencies) => {
  const inOrder = sorted(latencies);
  const [p50, p99] = [0.5, 0.99].map((share) => inOrder[Math.floor(inOrder.length * share)]);
  return { p50, p99 };
};

/** The median of some rates, and their range. */
exports.rateText = (rates) => {
  const [typical, least, most] = [exports.median(rates), Math.min(...rates), Math.max(...rates)].map((each) =>
    Math.round(each).toLocaleString('en'),
  );
  return `${typical} (${least}–${most})`;
};
