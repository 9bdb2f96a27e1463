// A mixture in the shape of an earlier posterior.
import { concatenate, sum } from "../../numerics/arrays.js";
import { factorOf, meanOfRows, whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { effectiveSampleSize, resampleIndices } from "../../numerics/weighted.js";
import { type Component, Mixture, refine } from "../importance/mixture.js";

const MAX_COMPONENTS = 64;
/** More components must raise the mean ln density of held-out points by this much. */
const WORTHWHILE_GAIN = 0.05;

/** Centres that lie far apart: each is drawn by its squared distance from those before (k-means++). */
function spreadCentres(
  points: readonly Float64Array[],
  weights: Float64Array,
  whole: Component,
  count: number,
  rng: Rng,
): Float64Array[] {
  const scratch = new Float64Array(whole.mean.length);
  const distances2 = weights.map(() => 1e6);
  return Array.from({ length: count }, () => {
    const odds = weights.map((weight, i) => weight * distances2[i]);
    const centre = points[resampleIndices(odds, 1, rng)[0]];
    points.forEach((point, i) => {
      distances2[i] = Math.min(distances2[i], whiten(whole.factor, centre, point, 0, scratch));
    });
    return centre;
  });
}

function fit(
  points: readonly Float64Array[],
  weights: Float64Array,
  whole: Component,
  count: number,
  rng: Rng,
): Mixture {
  const factor = whole.factor.map((part) => part * count ** (-1 / whole.mean.length));
  const centres = spreadCentres(points, weights, whole, count, rng);
  let mixture = new Mixture(centres.map((mean) => ({ weight: 1 / count, mean, factor })));
  // Each refinement keeps a little of the shapes that it starts from, which at first are far too wide.
  for (let round = 0; round < (count > 1 ? 3 : 1); round++) mixture = refine(mixture, points, weights, 0, rng);
  return mixture;
}

/** Doubles the components for as long as that fits a held-out third of the points better. */
export function mixtureOver(points: readonly Float64Array[], weights: Float64Array, rng: Rng): Mixture {
  const dimensions = points[0].length;
  const sample = concatenate(Array.from(resampleIndices(weights, points.length, rng), (i) => points[i]));
  const whole = { weight: 1, mean: meanOfRows(sample, dimensions), factor: factorOf(sample, dimensions) };
  const isFitted = (_: unknown, i: number): boolean => i % 3 > 0;
  const [fitted, fittedWeights] = [points.filter(isFitted), weights.filter(isFitted)];
  const score = (mixture: Mixture): number =>
    sum(points.map((point, i) => (isFitted(point, i) ? 0 : weights[i] * mixture.logDensity(point)))) /
    (sum(weights) - sum(fittedWeights));

  const most = Math.min(MAX_COMPONENTS, effectiveSampleSize(fittedWeights) / (4 * dimensions + 4));
  let best = fit(fitted, fittedWeights, whole, 1, rng);
  for (let count = 2, bestScore = score(best), misses = 0; count <= most && misses < 2; count *= 2) {
    const candidate = fit(fitted, fittedWeights, whole, count, rng);
    const candidateScore = score(candidate);
    if (candidateScore > bestScore + WORTHWHILE_GAIN) [best, bestScore, misses] = [candidate, candidateScore, 0];
    else misses++;
  }
  return refine(best, points, weights, 0, rng);
}
