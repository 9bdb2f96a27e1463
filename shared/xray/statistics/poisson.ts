// What the Poisson statistics share.
import { indices } from "../../numerics/arrays.js";
import type { RowMap } from "../../numerics/sparse-matrix.js";

/** D(x, m) = m - x + x ln(x / m), with 0 ln 0 = 0. */
export function deviance(observed: number, expected: number): number {
  if (observed === 0 || expected === Infinity) return expected;
  const excess = (expected - observed) / observed;
  return observed * (excess - (excess > -0.5 ? Math.log1p(excess) : Math.log(expected / observed)));
}

/** Σ (n ln n - n - ln n!): the log-probability of the counts under a model that equals them. */
export function saturatedLogLikelihood(counts: Float64Array): number {
  return counts.reduce((total, n) => {
    if (n === 0) return total;
    // Stirling's series, good to 2e-10 from here on.
    if (n >= 20) return total - 0.5 * Math.log(2 * Math.PI * n) - 1 / (12 * n) + 1 / (360 * n ** 3);
    let logFactorial = 0;
    for (let k = 2; k <= n; k++) logFactorial += Math.log(k);
    return total + n * Math.log(n) - n - logFactorial;
  }, 0);
}

/** A bin without counts adds just its model counts, so all such bins share one row, after those with counts. */
export function mergeEmptyBins(counts: Float64Array): { filled: Int32Array; rows: RowMap } {
  const filled = indices(counts.length).filter((bin) => counts[bin] > 0);
  const target = new Int32Array(counts.length).fill(filled.length);
  filled.forEach((bin, row) => (target[bin] = row));
  return { filled, rows: { rowCount: filled.length + 1, target, weight: new Float64Array(counts.length).fill(1) } };
}
