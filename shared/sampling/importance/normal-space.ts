import { concatenate } from "../../numerics/arrays.js";
import { normalCdf, normalQuantile } from "../../numerics/special.js";
import type { Evaluator } from "../evaluator.js";
import { EXCLUDED_LOG_L, RowLayout } from "../problem.js";
import { shiftPeriodicAxes } from "../regions/wrapping.js";

/** Keeps u strictly between 0 and 1, where Φ⁻¹(u) is finite. */
const MIN_EDGE_DISTANCE = 2 ** -53;

/**
 * The coordinates z = Φ⁻¹(u), in which the prior is a standard normal. This space has no edges, so every posterior has
 * a mode in its interior, and no Gaussian extends outside the unit cube.
 */
export class NormalSpace {
  private readonly cuts: Float64Array;

  /** Each periodic axis is cut half a period away from the point in the row `centre`. */
  constructor(
    private readonly evaluator: Evaluator,
    wrapped: readonly boolean[],
    centre: Float64Array,
  ) {
    this.cuts = Float64Array.from(wrapped, (isWrapped, k) => (isWrapped ? (centre[RowLayout.UNIT + k] + 0.5) % 1 : 0));
  }

  /** The coordinates z of a row. */
  pointOf(row: Float64Array): Float64Array {
    const unit = row.slice(RowLayout.UNIT, this.evaluator.layout.theta);
    shiftPeriodicAxes(unit, this.cuts, -1);
    return unit.map((u) => normalQuantile(clampInsideCube(u)));
  }

  /** Evaluates points given in z, and returns their rows. */
  rowsAt(points: readonly Float64Array[]): Promise<Float64Array> {
    const units = concatenate(points).map((z) => normalCdf(z || 0));
    shiftPeriodicAxes(units, this.cuts, 1);
    return this.evaluator.evaluate(units.map(clampInsideCube));
  }

  /** ln L at points given in z; -Infinity for an excluded point. */
  async logLikelihoods(points: readonly Float64Array[]): Promise<number[]> {
    const rows = await this.rowsAt(points);
    return points
      .map((_, i) => rows[i * this.evaluator.layout.width])
      .map((logL) => (logL > EXCLUDED_LOG_L ? logL : -Infinity));
  }
}

function clampInsideCube(u: number): number {
  return Math.min(Math.max(u, MIN_EDGE_DISTANCE), 1 - MIN_EDGE_DISTANCE);
}
