// Looks for the lowest minimum, with no first guess.
import { concatenate } from "../../numerics/arrays.js";
import type { Rng } from "../../numerics/random.js";
import type { Evaluator } from "../evaluator.js";

/** The candidate points that a round evaluates, and the descents that it starts from among them. */
const DRAWS_PER_PARAMETER = 128;
const DESCENTS_PER_PARAMETER = 6;
const MAX_ROUNDS = 12;
/** The search ends after this many rounds in a row that each gained less than MIN_LOG_L_GAIN. */
const MAX_IDLE_ROUNDS = 2;
const MIN_LOG_L_GAIN = 0.01;

const byLikelihood = (a: Float64Array, b: Float64Array): number => b[0] - a[0] || 0;

/**
 * A multi-start search. The first round descends from prior draws. Later rounds descend from the best point so far with
 * a few parameters drawn anew, which can find a spectral line or restore a component whose norm had gone to zero.
 * Resolves to the end point of every descent, the best first.
 */
export async function searchMinima(evaluator: Evaluator, rng: Rng): Promise<Float64Array[]> {
  const { dimensions, width } = evaluator.layout;
  const draws = DRAWS_PER_PARAMETER * dimensions;
  const descents = DESCENTS_PER_PARAMETER * dimensions;
  const ends: Float64Array[] = [];
  let candidates = await evaluator.drawPrior(draws, 1, rng);
  for (let round = 0, idleRounds = 0; round < MAX_ROUNDS && idleRounds < MAX_IDLE_ROUNDS; round++) {
    // The best candidates tend to differ least from the best point, so half of the starts are taken regardless of ln L.
    const unselected = candidates.splice(0, descents / 2);
    const starts = [...unselected, ...candidates.sort(byLikelihood).slice(0, descents / 2)];
    const previousBestLogL = ends[0]?.[0] ?? -Infinity;
    const descentStarts = starts.map((row) => ({ unit: evaluator.unitOf(row) }));
    const { rows: endRows } = await evaluator.descend(descentStarts, false);
    ends.push(...endRows);
    idleRounds = ends.sort(byLikelihood)[0][0] > previousBestLogL + MIN_LOG_L_GAIN ? 0 : idleRounds + 1;

    const best = evaluator.unitOf(ends[0]);
    const varied = Array.from({ length: draws }, () => {
      const redrawnAxis = rng.below(dimensions);
      return best.map((u, k) => (k === redrawnAxis || rng.uniform() < 1.5 / dimensions ? rng.uniform() : u));
    });
    const rows = await evaluator.evaluate(concatenate(varied));
    candidates = varied.map((_, i) => rows.subarray(i * width, (i + 1) * width));
  }
  return ends;
}
