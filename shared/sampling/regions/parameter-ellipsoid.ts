// UltraNest's wrapping ellipsoid: a second bound, around the live points' parameter values θ. A degeneracy that a
// log-uniform prior bends in the unit cube is often straight in θ. Draws outside the ellipsoid are dropped before their
// likelihood is called. A draw job carries the ellipsoid under the key `screen`.
import { whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { bootstrapMasks } from "./bootstrap.js";
import { type EllipsoidShape, fitEllipsoid } from "./ellipsoid.js";
import type { LivePoints } from "./region.js";

export interface ParameterEllipsoid extends EllipsoidShape {
  /** The indices of the parameters that the ellipsoid bounds. */
  readonly axes: readonly number[];
}

/** Whether, over the live points, a parameter is linear in its own unit-cube coordinate, to 0.3 % of its range. */
function isLinear({ units: x, dimensions }: LivePoints, { units: y }: LivePoints, axis: number): boolean {
  let low = axis;
  let high = axis;
  for (let at = axis; at < x.length; at += dimensions) {
    if (x[at] < x[low]) low = at;
    if (x[at] > x[high]) high = at;
  }
  const slope = (y[high] - y[low]) / (x[high] - x[low]);
  const tolerance = 0.003 * Math.abs(y[high] - y[low]);
  for (let at = axis; at < x.length; at += dimensions)
    if (Math.abs(y[at] - y[low] - slope * (x[at] - x[low])) > tolerance) return false;
  return true;
}

/**
 * Whether a parameter is discrete or constant, judging by repeats among up to 40 points. An ellipsoid cannot bound it.
 */
function takesFewValues({ units, dimensions, count }: LivePoints, axis: number): boolean {
  const distinctValues = new Set<number>();
  const sampleSize = Math.min(count, 40);
  for (let i = 0; i < sampleSize; i++)
    distinctValues.add(units[Math.floor((i * count) / sampleSize) * dimensions + axis]);
  return distinctValues.size < 0.75 * sampleSize;
}

/**
 * Fits the ellipsoid over the continuous parameters that are not periodic. Returns undefined if there are fewer than
 * two, or if the prior transform is linear over the live points: the region's own ellipsoid is then the same bound.
 */
export function fitParameterEllipsoid(
  cube: LivePoints,
  parameters: LivePoints,
  wrapped: readonly boolean[],
  rng: Rng,
): ParameterEllipsoid | undefined {
  const { count } = cube;
  const axes = wrapped.flatMap((isWrapped, axis) => (isWrapped || takesFewValues(parameters, axis) ? [] : [axis]));
  if (axes.length < 2 || axes.every((axis) => isLinear(cube, parameters, axis))) return undefined;
  const dimensions = axes.length;
  const units = new Float64Array(count * dimensions);
  for (let i = 0; i < count; i++)
    for (let k = 0; k < dimensions; k++) units[i * dimensions + k] = parameters.units[i * cube.dimensions + axes[k]];
  const shape = fitEllipsoid({ dimensions, count, units }, bootstrapMasks(count, rng));
  return Number.isFinite(shape.radius) ? { ...shape, axes } : undefined;
}

/** Returns a test of whether the parameter values that start at `rows[at]` lie inside the ellipsoid. */
export function parameterEllipsoidTest({
  axes,
  centre,
  factor,
  radius,
}: ParameterEllipsoid): (rows: Float64Array, at: number) => boolean {
  const point = new Float64Array(axes.length);
  const scratch = new Float64Array(axes.length);
  return (rows, at) => {
    for (let k = 0; k < axes.length; k++) point[k] = rows[at + axes[k]];
    return !(whiten(factor, centre, point, 0, scratch) > radius * radius);
  };
}
