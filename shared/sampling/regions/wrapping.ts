// Periodic ("wrapped") parameters. A periodic axis is cut in the widest gap between the live points, and shifted modulo
// 1 to put that cut at 0, so that a mode across u = 0 and u = 1 stays in one piece. The shift preserves volumes, so a
// draw that is uniform in shifted coordinates is uniform in the unit cube.
import { columnOfRows } from "../../numerics/arrays.js";
import type { LivePoints } from "./region.js";

/** For each periodic axis, the middle of the widest gap between the points; 0 for the other axes. */
export function findCuts({ units, count, dimensions }: LivePoints, wrapped: readonly boolean[]): Float64Array {
  return Float64Array.from(wrapped, (isWrapped, axis) => {
    if (!isWrapped) return 0;
    const sorted = columnOfRows(units, dimensions, axis).sort();
    const gaps = sorted.map((value, i) => (i + 1 < count ? sorted[i + 1] : sorted[0] + 1) - value);
    const widest = gaps.reduce((best, gap, i) => (gap > gaps[best] ? i : best), 0);
    return (sorted[widest] + gaps[widest] / 2) % 1;
  });
}

/**
 * Shifts points in place, u → (u + direction × cut) mod 1. A direction of -1 puts the cuts at 0, and +1 undoes that.
 */
export function shiftPeriodicAxes(units: Float64Array, cuts: Float64Array, direction: 1 | -1): void {
  for (let axis = 0; axis < cuts.length; axis++) {
    if (cuts[axis] === 0) continue;
    for (let at = axis; at < units.length; at += cuts.length) {
      const shifted = units[at] + direction * cuts[axis];
      units[at] = shifted - Math.floor(shifted);
    }
  }
}
