import { concatenate, sortedOrder } from "../../numerics/arrays.js";
import type { Evaluator } from "../evaluator.js";
import type { FormerPoints } from "../start.js";

const BATCH = 128;
/** The stream is given up when so many points in a row are no longer above the threshold. */
const MAX_MISSES = 50;

/**
 * The points of a run under another likelihood, as candidates for this one. A point that was drawn above the old
 * threshold b is uniform within that contour. It is a fair draw above the present threshold if that contour holds
 * the present one, which is taken to be so once no point outside it (old ln L ≤ b) lies above the present threshold.
 * Where the two likelihoods put the points in the same order, every point is used; where not, fresh draws fill in.
 */
export class FormerStream {
  reused = 0;
  private readonly byBirth: Int32Array;
  private readonly byLogL: Int32Array;
  private readonly newLogL: Float64Array;
  private batch: Float64Array = new Float64Array(0);
  private cursor = 0;
  private outside = 0;
  private highestOutside = -Infinity;
  private misses = 0;

  constructor(
    private readonly former: FormerPoints,
    private readonly evaluator: Evaluator,
  ) {
    this.byBirth = sortedOrder(former.thresholds);
    this.byLogL = sortedOrder(former.logL);
    this.newLogL = new Float64Array(former.logL.length).fill(-Infinity);
  }

  /** The row of the next point above `threshold`; undefined if none may be used now. */
  async next(threshold: number | null): Promise<Float64Array | undefined> {
    const { width } = this.evaluator.layout;
    for (; this.cursor < this.byBirth.length && this.misses < MAX_MISSES; this.misses++) {
      if (!this.isFair(this.former.thresholds[this.byBirth[this.cursor]], threshold)) break;
      if (this.cursor % BATCH === 0) await this.evaluateBatch();
      const at = (this.cursor++ % BATCH) * width;
      if (threshold !== null && !(this.batch[at] > threshold)) continue;
      this.misses = 0;
      this.reused++;
      return this.batch.subarray(at, at + width);
    }
    return undefined;
  }

  /** Every point outside the contour `birth` was born before it, and so has been evaluated. */
  private isFair(birth: number, threshold: number | null): boolean {
    if (birth === -Infinity) return true;
    const { byLogL, former } = this;
    for (; this.outside < byLogL.length && former.logL[byLogL[this.outside]] <= birth; this.outside++)
      this.highestOutside = Math.max(this.highestOutside, this.newLogL[byLogL[this.outside]]);
    return threshold !== null && threshold >= this.highestOutside;
  }

  private async evaluateBatch(): Promise<void> {
    const { dimensions, width } = this.evaluator.layout;
    const points = [...this.byBirth.subarray(this.cursor, this.cursor + BATCH)];
    const units = points.map((point) => this.former.units.subarray(point * dimensions, (point + 1) * dimensions));
    this.batch = await this.evaluator.evaluate(concatenate(units));
    points.forEach((point, row) => (this.newLogL[point] = this.batch[row * width]));
  }
}
