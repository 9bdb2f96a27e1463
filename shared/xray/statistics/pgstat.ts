import { sum } from "../../numerics/arrays.js";
import { deviance, saturatedLogLikelihood } from "./poisson.js";
import { binByBin, MAX_SQUARABLE_COUNTS, type Statistic } from "./statistic.js";

export interface PgstatData {
  readonly kind: "pgstat";
  readonly counts: Float64Array;
  /** The estimate β₀ of the background in the source region, and its variance s². */
  readonly scaledBackground: Float64Array;
  readonly backgroundVariance: Float64Array;
}

/**
 * Poisson counts over a Gaussian background, which is profiled out: 2 D(S, T) + (T - μ - β₀)² / s², where the total
 * T = (g + √(g² + 4 S s²)) / 2 and g = μ + β₀ - s². With S = 0, T = g may be negative, as in XSPEC.
 */
export function pgstat({ counts, scaledBackground, backgroundVariance }: PgstatData): Statistic {
  const logGaussianNorms = backgroundVariance.map((variance) =>
    variance > 0 ? -0.5 * Math.log(2 * Math.PI * variance) : 0,
  );
  return binByBin(counts.length, {
    signalToNoise: Math.sqrt(sum(counts)),
    logLikelihoodOffset: saturatedLogLikelihood(counts) + sum(logGaussianNorms),
    term(bin, mu) {
      const source = counts[bin];
      const variance = backgroundVariance[bin];
      const expected = mu + scaledBackground[bin];
      if (!(mu >= 0 && mu < MAX_SQUARABLE_COUNTS)) return Infinity;
      if (source === 0) return 2 * expected - variance;
      if (variance === 0) return expected > 0 ? 2 * deviance(source, expected) : Infinity;
      const g = expected - variance;
      const root = Math.sqrt(g * g + 4 * source * variance);
      const total = g >= 0 ? (g + root) / 2 : (2 * source * variance) / (root - g);
      // At the best T, (T - μ - β₀) / s² = S / T - 1, which keeps its precision when s is small.
      return 2 * deviance(source, total) + variance * (source / total - 1) ** 2;
    },
  });
}
