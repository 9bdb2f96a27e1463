import { sum } from "../../numerics/arrays.js";
import { logFactorial } from "../../numerics/special.js";
import { binByBin, type Statistic } from "./statistic.js";

export interface WhittleData {
  readonly kind: "whittle";
  readonly power: Float64Array;
  /** N: the number of periodogram values that were summed or averaged into each bin. */
  readonly averaged: Float64Array;
}

/** For power spectra: 2 Σ N (y / m + ln m) (Whittle 1953). Each y is m times a gamma variate of shape N and mean 1. */
export function whittle({ power, averaged }: WhittleData): Statistic {
  const logNorms = averaged.map(
    (n, bin) => n * Math.log(n) - logFactorial(n - 1) + (n > 1 ? (n - 1) * Math.log(power[bin]) : 0),
  );
  return binByBin(power.length, {
    signalToNoise: Math.sqrt(sum(averaged)),
    logLikelihoodOffset: sum(logNorms),
    term: (bin, model) => (model > 0 ? 2 * averaged[bin] * (power[bin] / model + Math.log(model)) : Infinity),
  });
}
