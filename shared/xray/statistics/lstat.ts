import { sum } from "../../numerics/arrays.js";
import { logFactorial } from "../../numerics/special.js";
import { binByBin, MAX_SQUARABLE_COUNTS, type Statistic } from "./statistic.js";
import type { WstatData } from "./wstat.js";

/** A term this much smaller than the largest does not change the sum in float64. */
const MIN_RELATIVE_TERM = 1e-17;

export interface LstatData extends Omit<WstatData, "kind"> {
  readonly kind: "lstat";
}

/**
 * ln P(S | μ, B), with the background integrated out under a flat prior (Loredo 1992). P is the sum, over the number k
 * of counts that came from the source, of Poisson(k; μ) C(S - k + B, B) α^(S-k) / (1 + α)^(S-k+B+1). The terms have a
 * single peak in k. The peak is found by bisection, and the terms are summed outwards from it.
 */
function logProbability(source: number, background: number, alpha: number, mu: number): number {
  const m = (mu * (1 + alpha)) / alpha;
  const ratioToNextTerm = (k: number): number => (m * (source - k)) / ((k + 1) * (source - k + background));
  let peak = 0;
  let above = source;
  while (peak < above) {
    const middle = Math.floor((peak + above) / 2);
    if (ratioToNextTerm(middle) > 1) peak = middle + 1;
    else above = middle;
  }
  let total = 1;
  for (let k = peak, term = 1; k < source && term > MIN_RELATIVE_TERM; k++) {
    term *= ratioToNextTerm(k);
    total += term;
  }
  for (let k = peak, term = 1; k > 0 && term > MIN_RELATIVE_TERM; k--) {
    term /= ratioToNextTerm(k - 1);
    total += term;
  }
  const fromBackground = source - peak;
  const logPoisson = (peak > 0 ? peak * Math.log(mu) : 0) - mu - logFactorial(peak);
  const logBinomial =
    logFactorial(fromBackground + background) - logFactorial(fromBackground) - logFactorial(background);
  return (
    logPoisson +
    logBinomial +
    fromBackground * Math.log(alpha) -
    (fromBackground + background + 1) * Math.log1p(alpha) +
    Math.log(total)
  );
}

export function lstat({ counts, backgroundCounts, backgroundScale }: LstatData): Statistic {
  return binByBin(counts.length, {
    signalToNoise: Math.sqrt(sum(counts)),
    logLikelihoodOffset: 0,
    term: (bin, mu) =>
      mu >= 0 && mu < MAX_SQUARABLE_COUNTS
        ? -2 * logProbability(counts[bin], backgroundCounts[bin], backgroundScale[bin], mu)
        : Infinity,
  });
}
