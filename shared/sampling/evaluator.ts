import { LikelihoodError } from "../errors.js";
import { concatenate } from "../numerics/arrays.js";
import type { Rng } from "../numerics/random.js";
import type { Chunk, DescentStart, SamplerJob } from "./jobs/job.js";
import { EXCLUDED_LOG_L, RowLayout } from "./problem.js";
import type { SamplerContext } from "./sampler.js";

const MAX_PRIOR_DRAWS = 100_000;

/** Likelihoods of given points, through the farm, for the methods that choose their own points. */
export class Evaluator {
  readonly layout: RowLayout;
  /** The row with the highest likelihood so far. */
  best?: Float64Array;

  constructor(private readonly context: SamplerContext) {
    this.layout = new RowLayout(context.problem);
  }

  unitOf(row: Float64Array): Float64Array {
    return row.slice(RowLayout.UNIT, this.layout.theta);
  }

  /** The rows of points that lie one after another in `units`, all inside the cube. */
  async evaluate(units: Float64Array): Promise<Float64Array> {
    const { budget } = this.context;
    const { dimensions, width } = this.layout;
    const end = units.length / dimensions;
    const rows = new Float64Array(end * width);
    budget.check(budget.used + end);
    await this.read({ kind: "evaluate", first: 0, end, units }, (chunk, first) => rows.set(chunk.rows, first * width));
    for (let at = 0; at < rows.length; at += width)
      if (!this.best || rows[at] > this.best[0]) this.best = rows.slice(at, at + width);
    return rows;
  }

  /** The row at which each descent ends. */
  async descend(
    starts: readonly DescentStart[],
    isPrecise: boolean,
    wantsHessian = false,
  ): Promise<{ rows: Float64Array[]; extra: Float64Array }> {
    const { width } = this.layout;
    const chunks: Chunk[] = [];
    await this.read({ kind: "descent", first: 0, end: starts.length, starts, isPrecise, wantsHessian }, (chunk) =>
      chunks.push(chunk),
    );
    const rows = concatenate(chunks.map((chunk) => chunk.rows));
    return {
      rows: starts.map((_, i) => rows.subarray(i * width, (i + 1) * width)),
      extra: concatenate(chunks.map(({ extra = [] }) => extra)),
    };
  }

  /** The rows of prior draws that are not excluded: `wanted` of them, or at least `fewest` once the search is spent. */
  async drawPrior(wanted: number, fewest: number, rng: Rng): Promise<Float64Array[]> {
    const { dimensions, width } = this.layout;
    const found: Float64Array[] = [];
    let drawn = 0;
    for (; found.length < wanted && drawn < Math.max(wanted, MAX_PRIOR_DRAWS); drawn += wanted) {
      const rows = await this.evaluate(new Float64Array(wanted * dimensions).map(() => rng.uniform()));
      for (let at = 0; at < rows.length; at += width)
        if (rows[at] > EXCLUDED_LOG_L) found.push(rows.subarray(at, at + width));
    }
    if (found.length >= fewest) return found.slice(0, wanted);
    throw new LikelihoodError(
      `${drawn - found.length} of ${drawn} draws from the prior are excluded. Narrow the priors to where the likelihood is defined.`,
    );
  }

  private async read(job: SamplerJob, use: (chunk: Chunk, first: number) => void): Promise<void> {
    if (job.end === 0) return;
    const { executor, budget, tick } = this.context;
    const reader = executor.open(job, () => null);
    try {
      for (let done = 0; done < job.end; tick()) {
        const chunk = await reader.next();
        budget.spend(chunk.calls[chunk.calls.length - 1]);
        if (chunk.fault !== undefined) throw new LikelihoodError(chunk.fault);
        use(chunk, done);
        done = chunk.end;
      }
    } finally {
      reader.close();
    }
  }
}
