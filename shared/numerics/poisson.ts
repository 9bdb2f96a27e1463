import { randomPoisson } from "d3-random";
import type { Rng } from "./random.js";

/** Draws from Poisson distributions of any mean, exactly. */
export function poissonSampler(rng: Rng): (mean: number) => number {
  const withMean = randomPoisson.source(() => rng.uniform());
  return (mean) => (mean > 0 ? withMean(mean)() : 0);
}
