import { randomPoisson } from "d3-random";
import type { Rng } from "./random.js";

/** Returns a function that draws from the Poisson distribution of a given mean. No mean is approximated as normal. */
export function poissonSampler(rng: Rng): (mean: number) => number {
  const withMean = randomPoisson.source(() => rng.uniform());
  return (mean) => (mean > 0 ? withMean(mean)() : 0);
}
