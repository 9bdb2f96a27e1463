// Starting points for MCMC. Walkers that start in a small ball miss other modes, and walkers that start all over the
// prior get stuck in negligible ones. So a larger population is annealed from the prior to the posterior, through the
// distributions prior × L^beta for beta from 0 to 1 (sequential Monte Carlo), and the walkers are taken from it.
import { concatenate, extent } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { effectiveSampleSize, resampleIndices } from "../../numerics/weighted.js";
import type { Evaluator } from "../evaluator.js";
import type { Shear } from "../shear.js";
import { Ensemble } from "./ensemble.js";
import { MOVES } from "./moves.js";

/** Each level raises beta as far as keeps the effective sample size above this share of the population. */
const MIN_ESS_SHARE = 0.6;
const MAX_STEPS_PER_LEVEL = 200;

/** The next rise in beta, up to `maxRise`, and the population's weights L^rise for it. */
function coolingStep(logL: Float64Array, maxRise: number): { rise: number; weights: Float64Array } {
  const [, highest] = extent(logL);
  for (let rise = maxRise; ; rise *= 0.8) {
    const weights = logL.map((value) => Math.exp(rise * (value - highest)));
    if (effectiveSampleSize(weights) >= MIN_ESS_SHARE * logL.length) return { rise, weights };
  }
}

/** Rows for `walkers` walkers, close to a sample of the posterior. */
export async function annealedStart(
  evaluator: Evaluator,
  wrapped: readonly boolean[],
  walkers: number,
  seed: number,
  shear?: Shear,
): Promise<Float64Array> {
  const { dimensions, width } = evaluator.layout;
  const rng = new Rng(seed, Purpose.start);
  const size = Math.max(walkers, 256, 8 * dimensions);
  let rows = concatenate(await evaluator.drawPrior(size, 2 * dimensions + 2, rng));
  for (let beta = 0; beta < 1;) {
    const logL = new Float64Array(rows.length / width).map((_, row) => rows[row * width]);
    const { rise, weights } = coolingStep(logL, 1 - beta);
    beta = rise === 1 - beta ? 1 : beta + rise;
    rows = concatenate(
      Array.from(resampleIndices(weights, size, rng), (row) => rows.subarray(row * width, (row + 1) * width)),
    );
    const population = new Ensemble(rows, evaluator, wrapped, shear);
    // Resampling made duplicates. Take MCMC steps until each member has moved 2 + d/2 times on average, to separate
    // them.
    for (let step = 0, accepted = 0; accepted < size * (2 + dimensions / 2) && step < MAX_STEPS_PER_LEVEL; step++) {
      accepted += await population.step(MOVES.mixture, rng, beta);
    }
  }
  return rows.slice(0, walkers * width);
}
