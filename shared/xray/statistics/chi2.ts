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
  /** The counts with the background subtracted. */
  readonly netCounts: Float64Array;
  /**
   * Each is above 0. For chi2modvar this omits the variance of the source region's counts, which comes from the model.
   */
  readonly variance: Float64Array;
  /** For chi2modvar: the background counts that were subtracted. */
  readonly scaledBackground?: Float64Array;
}

/** Σ (y - μ)² / σ² */
export function chi2({ kind, netCounts, variance, scaledBackground }: Chi2Data): Statistic {
  const bins = netCounts.length;
  if (kind === "chi2modvar") {
    return binByBin(bins, {
      signalToNoise: Math.sqrt(sum(netCounts.map(Math.abs))),
      // The normalisation of chi2modvar depends on the model, so no constant turns it into a likelihood.
      logLikelihoodOffset: NaN,
      term: (bin, mu) =>
        mu < Infinity
          ? (netCounts[bin] - mu) ** 2 / (Math.max(mu + (scaledBackground?.[bin] ?? 0), 1) + variance[bin])
          : Infinity,
    });
  }
  return {
    // Each bin is divided by its error, so that its size in float32 does not depend on the data's exposure or unit.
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
