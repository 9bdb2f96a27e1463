// UltraNest's wrapping ellipsoid: a second bound, around the live points' parameter values. A degeneracy that a
// log-uniform prior bends in the cube is often straight there. It screens draws before their likelihood is called.
import { whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { bootstrapMasks } from "./bootstrap.js";
import { type EllipsoidShape, fitEllipsoid } from "./ellipsoid.js";
import type { LivePoints } from "./region.js";

export interface ParameterEllipsoid extends EllipsoidShape {
  /** The parameters that it bounds. */
  readonly axes: readonly number[];
}

/** Whether a parameter is a straight function of its own axis of the cube, to a small share of its range. */
function isStraight({ units: x, dimensions }: LivePoints, { units: y }: LivePoints, axis: number): boolean {
  let [low, high] = [axis, axis];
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

/** A switch or a constant has no covariance to speak of. */
function takesFewValues({ units, dimensions, count }: LivePoints, axis: number): boolean {
  const seen = new Set<number>();
  const looked = Math.min(count, 40);
  for (let i = 0; i < looked; i++) seen.add(units[Math.floor((i * count) / looked) * dimensions + axis]);
  return seen.size < 0.75 * looked;
}

/** Undefined if the prior transform is straight over the live points, so that the region's own ellipsoid says it all. */
export function fitParameterEllipsoid(
  cube: LivePoints,
  parameters: LivePoints,
  wrapped: readonly boolean[],
  rng: Rng,
): ParameterEllipsoid | undefined {
  const { count } = cube;
  const axes = wrapped.flatMap((isWrapped, axis) => (isWrapped || takesFewValues(parameters, axis) ? [] : [axis]));
  if (axes.length < 2 || axes.every((axis) => isStraight(cube, parameters, axis))) return undefined;
  const dimensions = axes.length;
  const units = new Float64Array(count * dimensions);
  for (let i = 0; i < count; i++)
    for (let k = 0; k < dimensions; k++) units[i * dimensions + k] = parameters.units[i * cube.dimensions + axes[k]];
  const shape = fitEllipsoid({ dimensions, count, units }, bootstrapMasks(count, rng));
  return Number.isFinite(shape.radius) ? { ...shape, axes } : undefined;
}

/** A test of the parameter values that start at `rows[at]`. */
export function parameterScreen({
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
