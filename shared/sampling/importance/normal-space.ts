import { concatenate } from "../../numerics/arrays.js";
import { normalCdf, normalQuantile } from "../../numerics/special.js";
import type { Evaluator } from "../evaluator.js";
import { EXCLUDED_LOG_L, RowLayout } from "../problem.js";
import { turn } from "../regions/wrapping.js";

const CLOSEST_TO_EDGE = 2 ** -53;

/**
 * The coordinates z = Φ⁻¹(u), in which the prior is a standard normal. They have no edges, so every posterior has a
 * mode inside them, and no Gaussian spills out of the cube.
 */
export class NormalSpace {
  private readonly cuts: Float64Array;

  /** Periodic axes are cut opposite the row `centre`. */
  constructor(
    private readonly evaluator: Evaluator,
    wrapped: readonly boolean[],
    centre: Float64Array,
  ) {
    this.cuts = Float64Array.from(wrapped, (isWrapped, k) => (isWrapped ? (centre[RowLayout.UNIT + k] + 0.5) % 1 : 0));
  }

  pointOf(row: Float64Array): Float64Array {
    const unit = row.slice(RowLayout.UNIT, this.evaluator.layout.theta);
    turn(unit, this.cuts, -1);
    return unit.map((u) => normalQuantile(insideEdges(u)));
  }

  rowsAt(points: readonly Float64Array[]): Promise<Float64Array> {
    const units = concatenate(points).map((z) => normalCdf(z || 0));
    turn(units, this.cuts, 1);
    return this.evaluator.evaluate(units.map(insideEdges));
  }

  async logLikelihoods(points: readonly Float64Array[]): Promise<number[]> {
    const rows = await this.rowsAt(points);
    return points
      .map((_, i) => rows[i * this.evaluator.layout.width])
      .map((logL) => (logL > EXCLUDED_LOG_L ? logL : -Infinity));
  }
}

function insideEdges(u: number): number {
  return Math.min(Math.max(u, CLOSEST_TO_EDGE), 1 - CLOSEST_TO_EDGE);
}
