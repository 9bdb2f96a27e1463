// Fits the first proposal mixture of a warm start to the weighted points of an earlier posterior.
import { concatenate, sum } from "../../numerics/arrays.js";
import { covarianceFactor, meanOfRows, whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { effectiveSampleSize, resampleIndices } from "../../numerics/weighted.js";
import { type Component, Mixture, refineMixture } from "../importance/mixture.js";

const MAX_COMPONENTS = 64;
/** More components must raise the mean ln density of held-out points by this much. */
const MIN_SCORE_GAIN = 0.05;

/**
 * k-means++ seeding: each centre is a point drawn by its weight × its squared distance from the nearest centre so far.
 */
function seedCentres(
  points: readonly Float64Array[],
  weights: Float64Array,
  overall: Component,
  count: number,
  rng: Rng,
): Float64Array[] {
  const scratch = new Float64Array(overall.mean.length);
  const distances2 = weights.map(() => 1e6);
  return Array.from({ length: count }, () => {
    const odds = weights.map((weight, i) => weight * distances2[i]);
    const centre = points[resampleIndices(odds, 1, rng)[0]];
    points.forEach((point, i) => {
      distances2[i] = Math.min(distances2[i], whiten(overall.factor, centre, point, 0, scratch));
    });
    return centre;
  });
}

/** Fits a mixture of `count` components. `overall` is the single Gaussian of all the points. */
function fitMixture(
  points: readonly Float64Array[],
  weights: Float64Array,
  overall: Component,
  count: number,
  rng: Rng,
): Mixture {
  const factor = overall.factor.map((part) => part * count ** (-1 / overall.mean.length));
  const centres = seedCentres(points, weights, overall, count, rng);
  let mixture = new Mixture(centres.map((mean) => ({ weight: 1 / count, mean, factor })));
  // Each refinement keeps a little of the shapes that it starts from, which at first are far too wide.
  for (let round = 0; round < (count > 1 ? 3 : 1); round++) mixture = refineMixture(mixture, points, weights, 0, rng);
  return mixture;
}

/**
 * Tries 1, 2, 4, … components on two thirds of the points, and scores each mixture on the other third. Stops after two
 * doublings in a row without a gain, and refines the best mixture on all the points.
 */
export function fitGuessMixture(points: readonly Float64Array[], weights: Float64Array, rng: Rng): Mixture {
  const dimensions = points[0].length;
  const sample = concatenate(Array.from(resampleIndices(weights, points.length, rng), (i) => points[i]));
  const overall = { weight: 1, mean: meanOfRows(sample, dimensions), factor: covarianceFactor(sample, dimensions) };
  const isTraining = (_: unknown, i: number): boolean => i % 3 > 0;
  const trainingPoints = points.filter(isTraining);
  const trainingWeights = weights.filter(isTraining);
  const score = (mixture: Mixture): number =>
    sum(points.map((point, i) => (isTraining(point, i) ? 0 : weights[i] * mixture.logDensity(point)))) /
    (sum(weights) - sum(trainingWeights));

  const maxComponents = Math.min(MAX_COMPONENTS, effectiveSampleSize(trainingWeights) / (4 * dimensions + 4));
  let best = fitMixture(trainingPoints, trainingWeights, overall, 1, rng);
  for (let count = 2, bestScore = score(best), misses = 0; count <= maxComponents && misses < 2; count *= 2) {
    const candidate = fitMixture(trainingPoints, trainingWeights, overall, count, rng);
    const candidateScore = score(candidate);
    if (candidateScore > bestScore + MIN_SCORE_GAIN) {
      best = candidate;
      bestScore = candidateScore;
      misses = 0;
    } else {
      misses++;
    }
  }
  return refineMixture(best, points, weights, 0, rng);
}
