// What is learnt by counting simulations: rates, thresholds, and whether ranks are uniform.
import { countBelow } from "../numerics/arrays.js";

/** `count` of `of`, with its binomial error and Wilson's score interval at one sigma, which has a width at 0 and 1 too. */
export function rateOf(count: number, of: number): Record<"rate" | "error" | "errlo" | "errup" | "of", number> {
  const rate = count / of;
  const [centre, half] = [count + 0.5, Math.sqrt(count * (1 - rate) + 0.25)].map((own) => own / (of + 1));
  return { rate, error: Math.sqrt((rate * (1 - rate)) / of), errlo: centre - half, errup: centre + half, of };
}

/** How many of the rising values exceed the threshold. */
export function countAbove(sorted: Float64Array, threshold: number): number {
  let at = countBelow(sorted, threshold);
  while (sorted[at] === threshold) at++;
  return sorted.length - at;
}

/**
 * The lowest of the rising values that a new draw exceeds with a probability of at most `rate`. That is the one of
 * order (n + 1)(1 - rate), whatever their distribution. Undefined if there are too few.
 */
export function thresholdFor(sorted: Float64Array, rate: number): number | undefined {
  return sorted[Math.ceil((sorted.length + 1) * (1 - rate) - 1e-9) - 1];
}

/**
 * Neyman's (1937) smooth test of order 4. `shifts` are the standard scores of the ranks' first four Legendre moments:
 * a tilt, a U shape, and two finer ones. The sum of their squares follows χ² with 4 degrees of freedom.
 */
export function smoothTest(ranks: ArrayLike<number>): { p: number; shifts: number[] } {
  const totals = [0, 0, 0, 0];
  for (let i = 0; i < ranks.length; i++) {
    const x = 2 * ranks[i] - 1;
    [x, (3 * x ** 2 - 1) / 2, (5 * x ** 3 - 3 * x) / 2, (35 * x ** 4 - 30 * x ** 2 + 3) / 8].forEach(
      (own, k) => (totals[k] += own),
    );
  }
  const shifts = totals.map((total, k) => total * Math.sqrt((2 * k + 3) / ranks.length));
  const half = shifts.reduce((total, own) => total + own * own, 0) / 2;
  return { p: Math.exp(-half) * (1 + half), shifts };
}

/** Counts in equal bins. The upper limit is in the last; what lies outside is in none. */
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
