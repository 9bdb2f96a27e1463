// A circular axis is cut where the live points leave the widest gap, so that a mode across 0 and 1 is seen whole.
// Turning an axis keeps volumes, so a region that is uniform in turned coordinates is uniform in the cube.
import { columnOfRows } from "../../numerics/arrays.js";
import type { LivePoints } from "./region.js";

/** Where each axis is cut; 0 for one that does not wrap. */
export function findCuts({ units, count, dimensions }: LivePoints, wrapped: readonly boolean[]): Float64Array {
  return Float64Array.from(wrapped, (isWrapped, axis) => {
    if (!isWrapped) return 0;
    const sorted = columnOfRows(units, dimensions, axis).sort();
    const gaps = sorted.map((value, i) => (i + 1 < count ? sorted[i + 1] : sorted[0] + 1) - value);
    const widest = gaps.reduce((best, gap, i) => (gap > gaps[best] ? i : best), 0);
    return (sorted[widest] + gaps[widest] / 2) % 1;
  });
}

/** Turns rows of points in place: by -1 to put the cuts at 0, by +1 to undo that. */
export function turn(units: Float64Array, cuts: Float64Array, direction: 1 | -1): void {
  for (let axis = 0; axis < cuts.length; axis++) {
    if (cuts[axis] === 0) continue;
    for (let at = axis; at < units.length; at += cuts.length) {
      const turned = units[at] + direction * cuts[axis];
      units[at] = turned - Math.floor(turned);
    }
  }
}
