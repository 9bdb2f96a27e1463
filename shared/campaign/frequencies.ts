// Statistics over a campaign's simulations: rates, thresholds, histograms, and a test of whether ranks are uniform.
import { countBelow } from "../numerics/arrays.js";

/**
 * The rate `count / total`, with its binomial error. `errlo` and `errup` are the ends of Wilson's score interval at
 * one sigma, which has a width even at rates of 0 and 1. `of` is the total.
 */
export function binomialRate(
  count: number,
  total: number,
): Record<"rate" | "error" | "errlo" | "errup" | "of", number> {
  const rate = count / total;
  const centre = (count + 0.5) / (total + 1);
  const halfWidth = Math.sqrt(count * (1 - rate) + 0.25) / (total + 1);
  const error = Math.sqrt((rate * (1 - rate)) / total);
  return { rate, error, errlo: centre - halfWidth, errup: centre + halfWidth, of: total };
}

/** How many of the sorted values exceed the threshold. */
export function countAbove(sorted: Float64Array, threshold: number): number {
  let at = countBelow(sorted, threshold);
  while (sorted[at] === threshold) at++;
  return sorted.length - at;
}

/**
 * The lowest of the n sorted values that a new draw exceeds with a probability of at most `rate`. Whatever their
 * distribution, this is the value of rank ⌈(n + 1)(1 - rate)⌉. Undefined if there are too few values.
 */
export function thresholdFor(sorted: Float64Array, rate: number): number | undefined {
  return sorted[Math.ceil((sorted.length + 1) * (1 - rate) - 1e-9) - 1];
}

/**
 * Neyman's (1937) smooth test of order 4. `shifts` are the standard scores of the ranks' first four Legendre moments:
 * a tilt, a U shape, and two finer ones. The sum of their squares follows χ² with 4 degrees of freedom.
 */
export function neymanSmoothTest(ranks: ArrayLike<number>): { p: number; shifts: number[] } {
  const totals = [0, 0, 0, 0];
  for (let i = 0; i < ranks.length; i++) {
    const x = 2 * ranks[i] - 1;
    const legendre = [x, (3 * x ** 2 - 1) / 2, (5 * x ** 3 - 3 * x) / 2, (35 * x ** 4 - 30 * x ** 2 + 3) / 8];
    for (let k = 0; k < totals.length; k++) totals[k] += legendre[k];
  }
  const shifts = totals.map((total, k) => total * Math.sqrt((2 * k + 3) / ranks.length));
  const halfChi2 = shifts.reduce((total, shift) => total + shift * shift, 0) / 2;
  return { p: Math.exp(-halfChi2) * (1 + halfChi2), shifts };
}

/** Counts in equal bins. A value equal to `high` goes in the last bin. Values outside the limits are dropped. */
export function histogram(
  values: ArrayLike<number>,
  low: number,
  high: number,
  bins: number,
  weights?: ArrayLike<number>,
): Float64Array {
  const counts = new Float64Array(bins);
  for (let i = 0; i < values.length; i++) {
    if (values[i] >= low && values[i] <= high)
      counts[Math.min(bins - 1, Math.floor((bins * (values[i] - low)) / (high - low)))] += weights?.[i] ?? 1;
  }
  return counts;
}
