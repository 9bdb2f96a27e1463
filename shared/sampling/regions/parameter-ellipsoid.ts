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

function column({ units, count, dimensions }: LivePoints, axis: number): Float64Array {
  return new Float64Array(count).map((_, i) => units[i * dimensions + axis]);
}

/** The largest departure of y from a straight line in x, as a share of its range. */
function bend(x: Float64Array, y: Float64Array): number {
  const low = x.reduce((best, value, i) => (value < x[best] ? i : best), 0);
  const high = x.reduce((best, value, i) => (value > x[best] ? i : best), 0);
  const offsets = x.map((value, i) => Math.abs((y[i] - y[low]) / (y[high] - y[low]) - (value - x[low]) / (x[high] - x[low])));
  return offsets.reduce((a, b) => Math.max(a, b));
}

/** Undefined if the prior transform is straight over the live points, so that the region's own ellipsoid says it all. */
export function fitParameterEllipsoid(cube: LivePoints, parameters: LivePoints, wrapped: readonly boolean[], rng: Rng): ParameterEllipsoid | undefined {
  const { count } = cube;
  // A periodic parameter has no one place, and one that takes few values (a switch, a constant) has no covariance.
  const axes = wrapped.flatMap((isWrapped, axis) => (isWrapped || new Set(column(parameters, axis)).size < count / 2 ? [] : [axis]));
  if (axes.length < 2 || axes.every((axis) => bend(column(cube, axis), column(parameters, axis)) < 0.003)) return undefined;
  const dimensions = axes.length;
  const units = new Float64Array(count * dimensions).map(
    (_, at) => parameters.units[Math.floor(at / dimensions) * parameters.dimensions + axes[at % dimensions]],
  );
  const shape = fitEllipsoid({ dimensions, count, units }, bootstrapMasks(count, rng));
  return Number.isFinite(shape.radius) ? { ...shape, axes } : undefined;
}

/** A test of the parameter values that start at `rows[at]`. */
export function parameterScreen({ axes, centre, factor, radius }: ParameterEllipsoid): (rows: Float64Array, at: number) => boolean {
  const point = new Float64Array(axes.length);
  const scratch = new Float64Array(axes.length);
  return (rows, at) => {
    for (let k = 0; k < axes.length; k++) point[k] = rows[at + axes[k]];
    return !(whiten(factor, centre, point, 0, scratch) > radius * radius);
  };
}
