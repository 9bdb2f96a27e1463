// Ensemble moves. Each proposes a new position for one walker from the positions of others, which rest meanwhile.
import type { Rng } from "../../numerics/random.js";
import type { LivePoints } from "../regions/region.js";

/** Moves `point` in place, and returns ln of the Hastings factor by which the acceptance ratio is multiplied. */
export type Move = (point: Float64Array, others: LivePoints, rng: Rng) => number;

/**
 * The stretch move (Goodman & Weare 2010) with a = 2: the walker's offset from a random partner is scaled by z, drawn
 * from [1/2, 2] with density ∝ 1/√z. The Hastings factor is z^(d-1).
 */
const stretch: Move = (point, { units, count, dimensions }, rng) => {
  const partner = rng.below(count) * dimensions;
  const root = 1 + rng.uniform();
  const z = 0.5 * root * root;
  for (let k = 0; k < dimensions; k++) point[k] = units[partner + k] + z * (point[k] - units[partner + k]);
  return (dimensions - 1) * Math.log(z);
};

/**
 * Differential evolution (ter Braak 2006): adds gamma times the difference of two other walkers, with gamma about
 * 2.38 / √(2d). One move in ten has gamma = 1, which can carry a walker from one mode to another. Three in ten take a
 * quarter of the usual gamma, for curved or uneven posteriors.
 */
const differential: Move = (point, { units, count, dimensions }, rng) => {
  const one = rng.below(count);
  const other = (one + 1 + rng.below(count - 1)) % count;
  const choice = rng.uniform();
  const usualGamma = (2.38 / Math.sqrt(2 * dimensions)) * (choice < 0.3 ? 0.25 : 1) * (0.8 + 0.4 * rng.uniform());
  const gamma = choice > 0.9 ? 1 : usualGamma;
  for (let k = 0; k < dimensions; k++)
    point[k] += gamma * (units[one * dimensions + k] - units[other * dimensions + k]);
  return 0;
};

export const MOVES = {
  mixture: (point, others, rng) => (rng.uniform() < 0.25 ? stretch : differential)(point, others, rng),
  stretch,
  differential,
} as const satisfies Record<string, Move>;

export type MoveName = keyof typeof MOVES;
