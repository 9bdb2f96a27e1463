// Functions that the Poisson statistics share.
import { indices } from "../../numerics/arrays.js";
import type { RowMap } from "../../numerics/sparse-matrix.js";
import { logFactorial } from "../../numerics/special.js";

/** D(x, m) = m - x + x ln(x / m), with 0 ln 0 = 0. */
export function deviance(observed: number, expected: number): number {
  if (observed === 0 || expected === Infinity) return expected;
  const excess = (expected - observed) / observed;
  return observed * (excess - (excess > -0.5 ? Math.log1p(excess) : Math.log(expected / observed)));
}

/**
 * Σ (n ln n - n - ln n!): the log-probability of the counts under a model that equals them. NaN unless all the counts
 * are integers.
 */
export function saturatedLogLikelihood(counts: Float64Array): number {
  return counts.reduce((total, n) => {
    if (!Number.isInteger(n)) return NaN;
    return n === 0 ? total : total + n * Math.log(n) - n - logFactorial(n);
  }, 0);
}

/**
 * Maps bins to the kernel's rows. A bin without counts contributes only its model counts, so all such bins are summed
 * into one last row. `filled` lists the bins with counts, each of which gets a row.
 */
export function mergeEmptyBins(counts: Float64Array): { filled: Int32Array; rows: RowMap } {
  const filled = indices(counts.length).filter((bin) => counts[bin] > 0);
  const target = new Int32Array(counts.length).fill(filled.length);
  filled.forEach((bin, row) => (target[bin] = row));
  return { filled, rows: { rowCount: filled.length + 1, target, weight: new Float64Array(counts.length).fill(1) } };
}
