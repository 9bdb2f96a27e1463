// Resume-similar: reuses the points of an earlier run whose likelihood was slightly different.
import { concatenate, sortedOrder } from "../../numerics/arrays.js";
import type { Evaluator } from "../evaluator.js";
import type { EarlierRunPoints } from "../start.js";

const BATCH_SIZE = 128;
/** Reuse ends for good when this many points in a row fall below the current threshold. */
const MAX_CONSECUTIVE_MISSES = 50;

/**
 * Offers the earlier run's points, in the order of the thresholds that they were drawn above, as new live points.
 *
 * A point drawn above the old threshold b is uniform within the old contour ln L_old > b. It is a fair draw above the
 * current threshold if that old contour encloses the current one. We assume so once no earlier point outside the old
 * contour (ln L_old ≤ b) has a new ln L above the current threshold. Where the two likelihoods rank the points alike,
 * every point is reused. Elsewhere, fresh draws fill in.
 */
export class ReusedPoints {
  reused = 0;
  /** The earlier points' indices, sorted by the threshold that they were drawn above, and by their old ln L. */
  private readonly byThreshold: Int32Array;
  private readonly byLogL: Int32Array;
  private readonly newLogL: Float64Array;
  private batch: Float64Array = new Float64Array(0);
  /** The position in `byThreshold` of the next point to offer. */
  private cursor = 0;
  /** How many points lie outside the old contour of the next point, and the highest new ln L among them. */
  private outsideCount = 0;
  private highestOutsideLogL = -Infinity;
  private misses = 0;

  constructor(
    private readonly earlier: EarlierRunPoints,
    private readonly evaluator: Evaluator,
  ) {
    this.byThreshold = sortedOrder(earlier.thresholds);
    this.byLogL = sortedOrder(earlier.logL);
    this.newLogL = new Float64Array(earlier.logL.length).fill(-Infinity);
  }

  /** The row of the next point above `threshold`; undefined if none may be used now. */
  async next(threshold: number | null): Promise<Float64Array | undefined> {
    const { width } = this.evaluator.layout;
    for (; this.cursor < this.byThreshold.length && this.misses < MAX_CONSECUTIVE_MISSES; this.misses++) {
      if (!this.isFair(this.earlier.thresholds[this.byThreshold[this.cursor]], threshold)) break;
      if (this.cursor % BATCH_SIZE === 0) await this.evaluateBatch();
      const at = (this.cursor++ % BATCH_SIZE) * width;
      if (threshold !== null && !(this.batch[at] > threshold)) continue;
      this.misses = 0;
      this.reused++;
      return this.batch.subarray(at, at + width);
    }
    return undefined;
  }

  /**
   * Whether a point drawn above `oldThreshold` is a fair draw above `threshold`. Every point outside the old contour
   * was drawn above a lower threshold, so it comes earlier in `byThreshold` and its new ln L is known.
   */
  private isFair(oldThreshold: number, threshold: number | null): boolean {
    if (oldThreshold === -Infinity) return true;
    const { byLogL, earlier } = this;
    for (
      ;
      this.outsideCount < byLogL.length && earlier.logL[byLogL[this.outsideCount]] <= oldThreshold;
      this.outsideCount++
    )
      this.highestOutsideLogL = Math.max(this.highestOutsideLogL, this.newLogL[byLogL[this.outsideCount]]);
    return threshold !== null && threshold >= this.highestOutsideLogL;
  }

  private async evaluateBatch(): Promise<void> {
    const { dimensions, width } = this.evaluator.layout;
    const points = [...this.byThreshold.subarray(this.cursor, this.cursor + BATCH_SIZE)];
    const units = points.map((point) => this.earlier.units.subarray(point * dimensions, (point + 1) * dimensions));
    this.batch = await this.evaluator.evaluate(concatenate(units));
    points.forEach((point, row) => (this.newLogL[point] = this.batch[row * width]));
  }
}
