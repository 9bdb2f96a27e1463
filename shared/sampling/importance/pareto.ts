import { extent, sum } from "../../numerics/arrays.js";

/**
 * The shape k of a generalised Pareto distribution fitted to the largest importance weights (Vehtari et al. 2024;
 * the estimator is Zhang & Stephens 2009). The weights have a finite variance only for k < 1/2, and above 0.7 no
 * practical number of draws gives a reliable mean.
 */
export function paretoShape(weights: Float64Array): number {
  const tailCount = Math.floor(Math.min(weights.length / 5, 3 * Math.sqrt(weights.length)));
  const largest = weights
    .slice()
    .sort()
    .subarray(-tailCount - 1);
  const excess = largest.subarray(1).map((weight) => weight - largest[0]);
  const quartile = excess[Math.floor(tailCount / 4)];
  if (!(quartile > 0)) return largest[0] > 0 ? 0 : Infinity;

  // With θ = -k/σ, the best k for a given θ has a closed form. θ is averaged over a grid, weighted by its likelihood.
  const shapeAt = (theta: number): number => sum(excess.map((x) => Math.log1p(-theta * x))) / tailCount;
  const gridSize = 30 + Math.floor(Math.sqrt(tailCount));
  const thetas = new Float64Array(gridSize).map(
    (_, j) => 1 / excess[tailCount - 1] + (1 - Math.sqrt(gridSize / (j + 0.5))) / (3 * quartile),
  );
  const logProfile = thetas.map((theta) => tailCount * (Math.log(-theta / shapeAt(theta)) - shapeAt(theta) - 1));
  const [, highest] = extent(logProfile);
  const profile = logProfile.map((value) => Math.exp(value - highest) || 0);
  return shapeAt(sum(thetas.map((theta, j) => theta * profile[j])) / sum(profile));
}
