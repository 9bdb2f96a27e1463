import { countBelow, extent, pick, sortedOrder, sum } from "./arrays.js";
import type { Rng } from "./random.js";

/** Quantiles of weighted values. Each value sits at the middle of its own weight; between them, interpolate. */
export function weightedQuantiles(
  values: ArrayLike<number>,
  weights: ArrayLike<number>,
  probabilities: readonly number[],
): number[] {
  // Most points of a long run have next to no weight, and sorting them would be most of the work.
  const negligible = 1e-12 * extent(weights)[1];
  const weighty: number[] = [];
  for (let i = 0; i < values.length; i++) if (weights[i] > negligible) weighty.push(i);
  const order = sortedOrder(pick(values, weighty));
  const [sorted, position] = [new Float64Array(order.length), new Float64Array(order.length)];
  let below = 0;
  for (let rank = 0; rank < order.length; rank++) {
    const i = weighty[order[rank]];
    sorted[rank] = values[i];
    position[rank] = below + weights[i] / 2;
    below += weights[i];
  }
  const total = below;
  return probabilities.map((probability) => {
    const above = countBelow(position, probability * total);
    if (above === 0 || above === order.length) return sorted[Math.max(0, above - 1)];
    const share = (probability * total - position[above - 1]) / (position[above] - position[above - 1]);
    return sorted[above - 1] + share * (sorted[above] - sorted[above - 1]);
  });
}

export function weightedMoments(
  values: ArrayLike<number>,
  weights: ArrayLike<number>,
): { mean: number; stdev: number } {
  const total = sum(weights);
  let mean = 0;
  let variance = 0;
  for (let i = 0; i < values.length; i++) if (weights[i] > 0) mean += (weights[i] / total) * values[i];
  for (let i = 0; i < values.length; i++)
    if (weights[i] > 0) variance += (weights[i] / total) * (values[i] - mean) ** 2;
  return { mean, stdev: Math.sqrt(variance) };
}

/** Kish's effective sample size, (Σw)² / Σw². */
export function effectiveSampleSize(weights: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < weights.length; i++) squares += weights[i] * weights[i];
  return sum(weights) ** 2 / squares;
}

/** `count` indices in proportion to their weights, by systematic resampling, shuffled so that any prefix is fair. */
export function resampleIndices(weights: ArrayLike<number>, count: number, rng: Rng): Int32Array {
  const chosen = new Int32Array(count);
  const step = sum(weights) / count;
  const start = rng.uniform();
  let last = weights.length - 1;
  while (last > 0 && !(weights[last] > 0)) last--;
  let index = 0;
  let cumulative = weights[0];
  for (let i = 0; i < count; i++) {
    while (cumulative < (start + i) * step && index < last) cumulative += weights[++index];
    chosen[i] = index;
  }
  rng.shuffle(chosen);
  return chosen;
}
