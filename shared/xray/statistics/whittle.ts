import { sum } from "../../numerics/arrays.js";
import { logFactorial } from "../../numerics/special.js";
import { binByBin, type Statistic } from "./statistic.js";

export interface WhittleData {
  readonly kind: "whittle";
  readonly power: Float64Array;
  /** How many periodogram values each bin is the sum or the mean of. */
  readonly averaged: Float64Array;
}

/** For power spectra: 2 Σ N (y / m + ln m) (Whittle 1953). Each y is m times a gamma variate of shape N and mean 1. */
export function whittle({ power, averaged }: WhittleData): Statistic {
  const norms = averaged.map(
    (n, bin) => n * Math.log(n) - logFactorial(n - 1) + (n > 1 ? (n - 1) * Math.log(power[bin]) : 0),
  );
  return binByBin(power.length, {
    signalToNoise: Math.sqrt(sum(averaged)),
    logLikelihoodOffset: sum(norms),
    term: (bin, model) => (model > 0 ? 2 * averaged[bin] * (power[bin] / model + Math.log(model)) : Infinity),
  });
}
