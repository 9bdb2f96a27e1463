// A hash cannot see the files, modules and settings that a user's likelihood reads. Points with known values can.
import { concatenate } from "../numerics/arrays.js";
import { EXCLUDED_LOG_L, RowLayout } from "./problem.js";

/** Another processor or library may round differently. Nothing this small bears on a result. */
const LOG_L_TOLERANCE = 1e-6;
const RELATIVE_TOLERANCE = 1e-9;
/** A likelihood that differs from itself is allowed this many times that difference. */
const NOISE_ALLOWANCE = 30;

/** Keeps the first point that is not excluded, and the best so far, where a change in the data shows most clearly. */
export class ReferencePoints {
  private first?: Float64Array;
  private best?: Float64Array;

  constructor(private readonly width: number) {}

  get rows(): Float64Array {
    return concatenate(!this.first ? [] : this.first === this.best ? [this.first] : [this.first, this.best!]);
  }

  see(rows: Float64Array): void {
    let best = -1;
    for (let at = 0, highest = this.best?.[0] ?? EXCLUDED_LOG_L; at < rows.length; at += this.width) {
      if (!(rows[at] > highest)) continue;
      highest = rows[(best = at)];
      this.first ??= rows.slice(at, at + this.width);
    }
    if (best >= 0) this.best = rows[best] === this.first![0] ? this.first : rows.slice(best, best + this.width);
  }
}

/**
 * How a problem departs from the `known` rows, in words; undefined if it does not. `evaluate` gives the rows of
 * points in the unit cube, or the reason why it cannot.
 */
export async function departureFrom(
  known: Float64Array,
  layout: RowLayout,
  evaluate: (units: Float64Array) => Promise<Float64Array | string>,
): Promise<string | undefined> {
  const { width, theta, dimensions, names } = layout;
  for (let at = 0; at < known.length; at += width) {
    const row = known.subarray(at, at + width);
    const unit = row.slice(RowLayout.UNIT, theta);
    const now = await evaluate(unit);
    if (typeof now === "string") return now;
    const moved = unit.findIndex(
      (_, k) => Math.abs(now[theta + k] - row[theta + k]) > RELATIVE_TOLERANCE * Math.abs(row[theta + k]),
    );
    if (moved >= 0 && moved < dimensions) {
      const point = layout.describeUnit(row, 0);
      return `the prior differs: the cube point ${point} gives ${names[moved]} = ${now[theta + moved]}, not ${row[theta + moved]}`;
    }
    const gap = Math.abs(now[0] - row[0]);
    if (now[0] === row[0] || gap <= LOG_L_TOLERANCE + RELATIVE_TOLERANCE * Math.abs(row[0])) continue;
    const again = [await evaluate(unit), await evaluate(unit)];
    if (again.some((own) => typeof own !== "string" && gap < NOISE_ALLOWANCE * Math.abs(own[0] - now[0]))) continue;
    return `the likelihood differs: at ${layout.describeParameters(row, 0)}, ln L is ${now[0]}, not ${row[0]}`;
  }
  return undefined;
}
