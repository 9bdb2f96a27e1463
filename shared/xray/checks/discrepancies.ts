// Measures of how far data lie from a model. None has a known distribution after a fit, so all are judged by
// simulation.
import { cumulativeSums, type BinnedCounts, binDeviance } from "./binned-counts.js";

export const DISCREPANCY_TESTS = ["deviance", "ks", "cvm", "ad", "multiscale"] as const;
export type TestName = (typeof DISCREPANCY_TESTS)[number];

/**
 * The bins from `from` up to but not including `to`, whose summed data lie `sigma` standard deviations above the model.
 * The score is -log10(two-sided tail probability × the number of blocks of this size).
 */
export interface Block {
  readonly from: number;
  readonly to: number;
  readonly sigma: number;
  readonly score: number;
}

/**
 * The Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling distances: max |D - M|, Σ (D - M)² p, and
 * Σ (D - M)² p / (M (1 - M)). D and M are the cumulative data and model, scaled to end at 1, and p is the model's share
 * of a bin. The measured background counts as a part of the model.
 */
export function cumulativeDistances(
  { counts, background }: BinnedCounts,
  model: Float64Array,
): [ks: number, cvm: number, ad: number] {
  const { length } = counts;
  let dataTotal = 0;
  let modelTotal = 0;
  for (let bin = 0; bin < length; bin++) {
    dataTotal += counts[bin];
    modelTotal += model[bin] + background[bin];
  }
  if (!(dataTotal > 0 && modelTotal > 0)) return [0, 0, 0];
  let [ks, cvm, ad] = [0, 0, 0];
  let cumulativeData = 0;
  let cumulativeModel = 0;
  for (let bin = 0; bin < length - 1; bin++) {
    const share = (model[bin] + background[bin]) / modelTotal;
    cumulativeData += counts[bin] / dataTotal;
    cumulativeModel += share;
    const gap = cumulativeData - cumulativeModel;
    ks = Math.max(ks, Math.abs(gap));
    cvm += gap * gap * Math.max(share, 0);
    if (cumulativeModel > 0 && cumulativeModel < 1 - 1e-12)
      ad += (gap * gap * Math.max(share, 0)) / (cumulativeModel * (1 - cumulativeModel));
  }
  return [ks, cvm, ad];
}

/** Blocks with a lower score are of no interest. It is also the multiscale test's value if no block scores higher. */
const MIN_BLOCK_SCORE = -2;

/** Calls `visit` for each block that lies well off the model. Blocks have 1, 2, 4, … bins, and overlap by half. */
export function forEachOutlyingBlock(measured: BinnedCounts, model: Float64Array, visit: (block: Block) => void): void {
  const { kind } = measured;
  const [counts, mu, background, variance, scale] = [
    measured.counts,
    model,
    measured.background,
    measured.variance,
    measured.scale,
  ].map(cumulativeSums);
  const { length } = model;
  for (let size = 1; size < 2 * length; size *= 2) {
    const log10Blocks = Math.log10(Math.ceil(length / size));
    for (let from = 0; from < length; from += Math.max(1, size / 2)) {
      const to = Math.min(from + size, length);
      const blockCounts = counts[to] - counts[from];
      const blockModel = mu[to] - mu[from];
      const blockBackground = background[to] - background[from];
      const blockVariance = variance[to] - variance[from];
      const excess = blockCounts - blockModel - blockBackground;
      // Skip blocks within √2 sigma by a Gaussian estimate. The exact deviance is slow, and at most about twice as
      // large.
      if (excess * excess <= 2 * (blockVariance + (kind === "net" ? 0 : blockModel + blockBackground))) continue;
      const alpha =
        blockVariance > 0 && blockBackground > 0
          ? blockVariance / blockBackground
          : (scale[to] - scale[from]) / (to - from);
      const sigmaSquared = Math.min(
        binDeviance(kind, blockCounts, blockModel, blockBackground, blockVariance, alpha),
        1e300,
      );
      // 2 (1 - Φ(z)) is near exp(-z² / 2) / √(1 + π z² / 2).
      const score = (sigmaSquared + Math.log1p((Math.PI * sigmaSquared) / 2)) / (2 * Math.LN10) - log10Blocks;
      if (score > MIN_BLOCK_SCORE) visit({ from, to, sigma: Math.sign(excess) * Math.sqrt(sigmaSquared), score });
    }
  }
}

export function discrepancies(measured: BinnedCounts, model: Float64Array): Record<TestName, number> {
  const { kind, counts, background, variance, scale } = measured;
  let deviance = 0;
  let multiscale = MIN_BLOCK_SCORE;
  for (let bin = 0; bin < counts.length; bin++)
    deviance += binDeviance(kind, counts[bin], model[bin], background[bin], variance[bin], scale[bin]);
  forEachOutlyingBlock(measured, model, ({ score }) => (multiscale = Math.max(multiscale, score)));
  const [ks, cvm, ad] = cumulativeDistances(measured, model);
  return { deviance, ks, cvm, ad, multiscale };
}
