// Looks for the lowest minimum, with no first guess.
import { concatenate } from "../../numerics/arrays.js";
import type { Rng } from "../../numerics/random.js";
import type { Evaluator } from "../evaluator.js";

/** For each parameter: points that are looked at in a round, and descents from among them. */
const [DRAWS, DESCENTS] = [128, 6];
const MAX_ROUNDS = 12;
/** The search ends after this many rounds in a row that gained less than this in ln L. */
const [IDLE_ROUNDS, MIN_GAIN] = [2, 0.01];

const byLikelihood = (a: Float64Array, b: Float64Array): number => b[0] - a[0] || 0;

/**
 * First from the best of many draws from the prior. Then from the best point so far with a few parameters drawn anew,
 * which finds a line, or brings back a component that had faded away. Resolves to every end point, the best first.
 */
export async function searchMinima(evaluator: Evaluator, rng: Rng): Promise<Float64Array[]> {
  const { dimensions, width } = evaluator.layout;
  const [draws, descents] = [DRAWS * dimensions, DESCENTS * dimensions];
  const ends: Float64Array[] = [];
  let candidates = await evaluator.drawPrior(draws, 1, rng);
  for (let round = 0, idle = 0; round < MAX_ROUNDS && idle < IDLE_ROUNDS; round++) {
    // The best candidates differ least from the best point, so half the descents start from any.
    const any = candidates.splice(0, descents / 2);
    const starts = [...any, ...candidates.sort(byLikelihood).slice(0, descents / 2)];
    const before = ends[0]?.[0] ?? -Infinity;
    ends.push(
      ...(
        await evaluator.descend(
          starts.map((row) => ({ unit: evaluator.unitOf(row) })),
          false,
        )
      ).rows,
    );
    idle = ends.sort(byLikelihood)[0][0] > before + MIN_GAIN ? 0 : idle + 1;

    const best = evaluator.unitOf(ends[0]);
    const varied = Array.from({ length: draws }, () => {
      const surely = rng.below(dimensions);
      return best.map((u, k) => (k === surely || rng.uniform() < 1.5 / dimensions ? rng.uniform() : u));
    });
    const rows = await evaluator.evaluate(concatenate(varied));
    candidates = varied.map((_, i) => rows.subarray(i * width, (i + 1) * width));
  }
  return ends;
}
