import { LikelihoodError } from "../errors.js";
import type { Rng } from "../numerics/random.js";
import { EXCLUDED_LOG_L, RowLayout } from "./problem.js";
import type { SamplerContext } from "./sampler.js";

const MOST_PRIOR_DRAWS = 100_000;

/** Likelihoods of given points, through the farm, for the methods that choose their own points. */
export class Evaluator {
  readonly layout: RowLayout;
  /** The row with the highest likelihood so far. */
  best?: Float64Array;

  constructor(private readonly context: SamplerContext) {
    this.layout = new RowLayout(context.problem);
  }

  /** The rows of points that lie one after another in `units`, all inside the cube. */
  async evaluate(units: Float64Array): Promise<Float64Array> {
    const { farm, budget, tick } = this.context;
    const { dimensions, width } = this.layout;
    const end = units.length / dimensions;
    const rows = new Float64Array(end * width);
    if (end === 0) return rows;
    budget.check(budget.used + end);
    const reader = farm.open({ kind: "evaluate", first: 0, end, units }, () => null);
    try {
      for (let done = 0; done < end; tick()) {
        const chunk = await reader.next();
        budget.spend(chunk.end - done);
        if (chunk.fault !== undefined) throw new LikelihoodError(chunk.fault);
        rows.set(chunk.rows, done * width);
        done = chunk.end;
      }
    } finally {
      reader.close();
    }
    for (let at = 0; at < rows.length; at += width)
      if (!this.best || rows[at] > this.best[0]) this.best = rows.slice(at, at + width);
    return rows;
  }

  /** The rows of prior draws that are not excluded: `wanted` of them, or at least `fewest` once the search is spent. */
  async drawPrior(wanted: number, fewest: number, rng: Rng): Promise<Float64Array[]> {
    const { dimensions, width } = this.layout;
    const found: Float64Array[] = [];
    let drawn = 0;
    for (; found.length < wanted && drawn < Math.max(wanted, MOST_PRIOR_DRAWS); drawn += wanted) {
      const rows = await this.evaluate(new Float64Array(wanted * dimensions).map(() => rng.uniform()));
      for (let at = 0; at < rows.length; at += width)
        if (rows[at] > EXCLUDED_LOG_L) found.push(rows.subarray(at, at + width));
    }
    if (found.length >= fewest) return found.slice(0, wanted);
    throw new LikelihoodError(
      `${drawn - found.length} of ${drawn} draws from the prior are excluded. Narrow the priors to where the likelihood is defined.`,
    );
  }
}
