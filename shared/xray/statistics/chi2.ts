import { indices, sum } from "../../numerics/arrays.js";
import type { Statistic } from "./statistic.js";

export interface Chi2Data {
  readonly kind: "chi2";
  /** With the background subtracted. */
  readonly netCounts: Float64Array;
  /** All above 0. */
  readonly variance: Float64Array;
}

/** Σ (y - μ)² / σ² */
export function chi2({ netCounts, variance }: Chi2Data): Statistic {
  const bins = netCounts.length;
  return {
    // In units of its own error, a bin has the same size in float32 whatever the exposure or unit of the data.
    rows: { rowCount: bins, target: indices(bins), weight: variance.map((value) => 1 / Math.sqrt(value)) },
    signalToNoise: Math.sqrt(sum(netCounts.map((value, bin) => value ** 2 / variance[bin]))),
    logLikelihoodOffset: -0.5 * sum(variance.map((value) => Math.log(2 * Math.PI * value))),

    exact: (model) => model.reduce((total, mu, bin) => total + (netCounts[bin] - mu) ** 2 / variance[bin], 0),

    prepare(kernel) {
      const observed = kernel.grid(netCounts.map((value, bin) => value / Math.sqrt(variance[bin])));
      return ({ rows }) => kernel.squaredDistance(rows, observed);
    },
  };
}
