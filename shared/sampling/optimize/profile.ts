// Profile intervals: how far one parameter can go, with all others fitted again, before the statistic rises by delta.
import type { Evaluator } from "../evaluator.js";
import { RowLayout } from "../problem.js";
import { CUBE_MARGIN } from "./levenberg-marquardt.js";

const MAX_ROUNDS = 40;
/** As a share of delta. */
const TOLERANCE = 1e-3;
/** A point that is lower than the best by this much is a new minimum. */
const NEW_MINIMUM = 0.01;

export interface Limit {
  readonly row: Float64Array;
  /** The statistic has not risen by delta at the end of the prior. */
  readonly isAtEdge: boolean;
}

/** A solved point: its distance from the best along the axis, and the root of its rise, which is near a straight line. */
interface Solved {
  readonly distance: number;
  readonly root: number;
  readonly row: Float64Array;
}

class Side {
  limit?: Limit;
  private inner: Solved;
  private outer?: Solved;
  private distance: number;
  private readonly room: number;

  /** `covariance` is in the cube. */
  constructor(
    private readonly best: Float64Array,
    readonly axis: number,
    private readonly sign: number,
    private readonly covariance: Float64Array,
    private readonly delta: number,
  ) {
    const u = best[RowLayout.UNIT + axis];
    const size = Math.sqrt(covariance.length);
    this.room = Math.max(0, (sign > 0 ? 1 - u : u) - CUBE_MARGIN);
    this.inner = { distance: 0, root: 0, row: best };
    this.distance = Math.min(Math.sqrt(delta * covariance[axis * size + axis]) || 0.01, 0.1, this.room);
  }

  /** The others start where the Gaussian, or the last point inside the interval, says that they go. */
  next(): Float64Array {
    const { best, axis, sign, covariance, inner, distance } = this;
    const size = Math.sqrt(covariance.length);
    return new Float64Array(size).map((_, k) => {
      const u = best[RowLayout.UNIT + k];
      const slope =
        inner.distance > 0
          ? (inner.row[RowLayout.UNIT + k] - u) / inner.distance
          : (sign * covariance[axis * size + k]) / covariance[axis * size + axis];
      const move = k === axis ? sign * distance : Math.min(Math.max(slope * distance || 0, -0.1), 0.1);
      return Math.min(Math.max(u + move, CUBE_MARGIN), 1 - CUBE_MARGIN);
    });
  }

  learn(row: Float64Array, round: number): void {
    const { delta, distance, room } = this;
    const rise = 2 * (this.best[0] - row[0]);
    const solved = { distance, root: Math.sqrt(Math.max(0, rise)), row };
    if (rise < delta) this.inner = solved;
    else this.outer = solved;
    const { inner, outer } = this;
    const isClosed = outer !== undefined && outer.distance - inner.distance < 1e-4 * outer.distance;
    if (Math.abs(rise - delta) < TOLERANCE * delta || isClosed || (outer && round >= MAX_ROUNDS))
      this.limit = { row, isAtEdge: false };
    else if (!outer && distance >= room) this.limit = { row, isAtEdge: true };
    else if (!outer)
      this.distance = Math.min(distance * Math.min(3, Math.sqrt(delta) / solved.root) * (1 + 0.01 * round), room);
    else {
      const share = (Math.sqrt(delta) - inner.root) / (outer.root - inner.root);
      // Now and then a plain halving, as a secant can creep along one end.
      this.distance =
        inner.distance + (round % 4 === 3 || !(share > 0) ? 0.5 : share) * (outer.distance - inner.distance);
    }
  }
}

/** Both limits of each parameter, all sought side by side; or a lower minimum that turned up on the way. */
export async function profileLimits(
  evaluator: Evaluator,
  best: Float64Array,
  covariance: Float64Array,
  delta: number,
): Promise<{ limits: Limit[][] } | { lower: Float64Array }> {
  const pairs = Array.from({ length: evaluator.layout.dimensions }, (_, axis) =>
    [-1, 1].map((sign) => new Side(best, axis, sign, covariance, delta)),
  );
  for (let round = 0, open = pairs.flat(); open.length > 0; round++, open = open.filter(({ limit }) => !limit)) {
    const { rows } = await evaluator.descend(
      open.map((side) => ({ unit: side.next(), held: [side.axis] })),
      true,
    );
    const lower = rows.find((row) => 2 * (row[0] - best[0]) > NEW_MINIMUM);
    if (lower) return { lower };
    open.forEach((side, i) => side.learn(rows[i], round));
  }
  return { limits: pairs.map((pair) => pair.map(({ limit }) => limit!)) };
}
