// Ensemble moves: each proposes a new place for one walker from the places of others, which stand still meanwhile.
import type { Rng } from "../../numerics/random.js";
import type { LivePoints } from "../regions/region.js";

/** Moves `point` in place, and returns ln of the factor that the acceptance ratio needs. */
export type Move = (point: Float64Array, others: LivePoints, rng: Rng) => number;

/** Goodman & Weare 2010, with a = 2: along the line through another walker, by a factor z with density 1 / √z. */
const stretch: Move = (point, { units, count, dimensions }, rng) => {
  const partner = rng.below(count) * dimensions;
  const root = 1 + rng.uniform();
  const z = 0.5 * root * root;
  for (let k = 0; k < dimensions; k++) point[k] = units[partner + k] + z * (point[k] - units[partner + k]);
  return (dimensions - 1) * Math.log(z);
};

/**
 * ter Braak 2006: along the difference of two others, times 2.38 / √(2d). One move in ten takes the whole
 * difference, which carries a walker from one mode to another. Some take much less, for curved or uneven shapes.
 */
const differential: Move = (point, { units, count, dimensions }, rng) => {
  const one = rng.below(count);
  const other = (one + 1 + rng.below(count - 1)) % count;
  const choice = rng.uniform();
  const usual = (2.38 / Math.sqrt(2 * dimensions)) * (choice < 0.3 ? 0.25 : 1) * (0.8 + 0.4 * rng.uniform());
  const gamma = choice > 0.9 ? 1 : usual;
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
