const sorted = (values) => Float64Array.from(values).sort();

exports.median = (values) => sorted(values)[values.length >> 1];

exports.percentiles = (latencies) => {
  const inOrder = sorted(latencies);
  const [p50, p99] = [0.5, 0.99].map((share) => inOrder[Math.floor(inOrder.length * share)]);
  return { p50, p99 };
};
