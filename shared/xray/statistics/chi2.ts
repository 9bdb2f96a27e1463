import { indices, sum } from "../../numerics/arrays.js";
import { binByBin, type Statistic } from "./statistic.js";

/** The ways to estimate the variance in chi-squared, under Sherpa's names. */
export const CHI2_WEIGHTINGS = [
  "chi2",
  "chi2gehrels",
  "chi2xspecvar",
  "chi2datavar",
  "chi2constvar",
  "chi2modvar",
  "chi2churazov",
  "leastsq",
] as const;
export type Chi2Weighting = (typeof CHI2_WEIGHTINGS)[number];

export interface Chi2Data {
  readonly kind: Chi2Weighting;
  /** With the background subtracted. */
  readonly netCounts: Float64Array;
  /** All above 0. Under chi2modvar it lacks that of the source region's counts, which the model gives. */
  readonly variance: Float64Array;
  /** Under chi2modvar, what was subtracted. */
  readonly scaledBackground?: Float64Array;
}

/** Σ (y - μ)² / σ² */
export function chi2({ kind, netCounts, variance, scaledBackground }: Chi2Data): Statistic {
  const bins = netCounts.length;
  if (kind === "chi2modvar") {
    return binByBin(bins, {
      signalToNoise: Math.sqrt(sum(netCounts.map(Math.abs))),
      // Its normalisation depends on the model, so it is no likelihood.
      logLikelihoodOffset: NaN,
      term: (bin, mu) =>
        mu < Infinity
          ? (netCounts[bin] - mu) ** 2 / (Math.max(mu + (scaledBackground?.[bin] ?? 0), 1) + variance[bin])
          : Infinity,
    });
  }
  return {
    // In units of its own error, a bin has the same size in float32 whatever the exposure or unit of the data.
    rows: { rowCount: bins, target: indices(bins), weight: variance.map((value) => 1 / Math.sqrt(value)) },
    signalToNoise: Math.sqrt(sum(netCounts.map((value, bin) => value ** 2 / variance[bin]))),
    logLikelihoodOffset: -0.5 * sum(variance.map((value) => Math.log(2 * Math.PI * value))),

    term: (bin, mu) => (netCounts[bin] - mu) ** 2 / variance[bin],

    prepare(kernel) {
      const observed = kernel.grid(netCounts.map((value, bin) => value / Math.sqrt(variance[bin])));
      return ({ rows }) => kernel.squaredDistance(rows, observed);
    },
  };
}
