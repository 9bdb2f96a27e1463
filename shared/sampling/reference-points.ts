// Detects that a problem has changed, by evaluating points with known values again. A hash of the problem would miss
// the files, modules and settings that a user's likelihood reads.
import { concatenate } from "../numerics/arrays.js";
import { EXCLUDED_LOG_L, RowLayout } from "./problem.js";

/** Another processor or library may round differently. Differences this small do not affect a result. */
const LOG_L_TOLERANCE = 1e-6;
const RELATIVE_TOLERANCE = 1e-9;
/** A noisy likelihood may differ from the known value by this many times the difference between repeated calls. */
const MAX_NOISE_MULTIPLE = 30;

/** Keeps the first point that is not excluded, and the best so far, where a change in the data shows most clearly. */
export class ReferencePoints {
  private first?: Float64Array;
  private best?: Float64Array;

  constructor(private readonly width: number) {}

  get rows(): Float64Array {
    const { first, best } = this;
    if (!first) return new Float64Array(0);
    return concatenate(first === best ? [first] : [first, best!]);
  }

  /** Updates the reference points from newly evaluated rows. */
  update(rows: Float64Array): void {
    let best = -1;
    for (let at = 0, highest = this.best?.[0] ?? EXCLUDED_LOG_L; at < rows.length; at += this.width) {
      if (!(rows[at] > highest)) continue;
      highest = rows[at];
      best = at;
      this.first ??= rows.slice(at, at + this.width);
    }
    if (best >= 0) this.best = rows[best] === this.first![0] ? this.first : rows.slice(best, best + this.width);
  }
}

/**
 * Evaluates the `known` rows again, and describes the first difference in θ or ln L; undefined if there is none.
 * `evaluate` returns the rows of points in the unit cube, or an error message.
 */
export async function describeDifference(
  known: Float64Array,
  layout: RowLayout,
  evaluate: (units: Float64Array) => Promise<Float64Array | string>,
): Promise<string | undefined> {
  const { width, theta, dimensions, names } = layout;
  for (let at = 0; at < known.length; at += width) {
    const row = known.subarray(at, at + width);
    const unit = row.slice(RowLayout.UNIT, theta);
    const current = await evaluate(unit);
    if (typeof current === "string") return current;
    const changedAxis = unit.findIndex(
      (_, k) => Math.abs(current[theta + k] - row[theta + k]) > RELATIVE_TOLERANCE * Math.abs(row[theta + k]),
    );
    if (changedAxis >= 0 && changedAxis < dimensions) {
      const point = layout.describeUnit(row, 0);
      return `the prior differs: the cube point ${point} gives ${names[changedAxis]} = ${current[theta + changedAxis]}, not ${row[theta + changedAxis]}`;
    }
    const difference = Math.abs(current[0] - row[0]);
    if (current[0] === row[0] || difference <= LOG_L_TOLERANCE + RELATIVE_TOLERANCE * Math.abs(row[0])) continue;
    const repeats = [await evaluate(unit), await evaluate(unit)];
    const isNoise = repeats.some(
      (repeat) => typeof repeat !== "string" && difference < MAX_NOISE_MULTIPLE * Math.abs(repeat[0] - current[0]),
    );
    if (isNoise) continue;
    return `the likelihood differs: at ${layout.describeParameters(row, 0)}, ln L is ${current[0]}, not ${row[0]}`;
  }
  return undefined;
}
