import { sum } from "../../numerics/arrays.js";
import { logFactorial } from "../../numerics/special.js";
import { binByBin, type Statistic } from "./statistic.js";
import type { WstatData } from "./wstat.js";

export interface LstatData extends Omit<WstatData, "kind"> {
  readonly kind: "lstat";
}

/**
 * ln P(S | μ, B), with the background integrated out under a flat prior (Loredo 1992): the sum, over the k counts
 * that came from the source, of Poisson(k; μ) C(S - k + B, B) α^(S-k) / (1 + α)^(S-k+B+1). The terms have one peak,
 * and are summed outwards from it.
 */
function logProbability(source: number, background: number, alpha: number, mu: number): number {
  const m = (mu * (1 + alpha)) / alpha;
  const rise = (k: number): number => (m * (source - k)) / ((k + 1) * (source - k + background));
  let [peak, above] = [0, source];
  while (peak < above) {
    const middle = Math.floor((peak + above) / 2);
    if (rise(middle) > 1) peak = middle + 1;
    else above = middle;
  }
  let total = 1;
  for (let k = peak, term = 1; k < source && term > 1e-17; k++) total += term *= rise(k);
  for (let k = peak, term = 1; k > 0 && term > 1e-17; k--) total += term /= rise(k - 1);
  const rest = source - peak;
  const poisson = (peak > 0 ? peak * Math.log(mu) : 0) - mu - logFactorial(peak);
  const ways = logFactorial(rest + background) - logFactorial(rest) - logFactorial(background);
  return poisson + ways + rest * Math.log(alpha) - (rest + background + 1) * Math.log1p(alpha) + Math.log(total);
}

export function lstat({ counts, backgroundCounts, backgroundScale }: LstatData): Statistic {
  return binByBin(counts.length, {
    signalToNoise: Math.sqrt(sum(counts)),
    logLikelihoodOffset: 0,
    term: (bin, mu) =>
      mu >= 0 && mu < 1e150
        ? -2 * logProbability(counts[bin], backgroundCounts[bin], backgroundScale[bin], mu)
        : Infinity,
  });
}
