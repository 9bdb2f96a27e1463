// The directions along which a chain steps, by the names that `--direction` takes. No direction depends on the chain's
// position, which keeps the steps reversible. Each is about as long as the live points' standard deviation along it, so
// that one scale suits all of them.
import { columnOfRows, extent } from "../../numerics/arrays.js";
import { invertFactor, unwhiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import type { LivePoints } from "../regions/region.js";

/** What a direction is chosen from. `WalkJob` describes `live`, `factor` and `axes`. */
export interface DirectionContext {
  readonly rng: Rng;
  readonly live: LivePoints;
  readonly factor: Float64Array;
  readonly axes: Float64Array;
  /** For each cube axis on which the live points reach an edge of the prior, the length of a step along it; else 0. */
  readonly edgeStepLengths: Float64Array;
  /** The index of the live point at which the chain began. A differential direction never uses that point. */
  readonly start: number;
  /** The axis with which the sequential directions begin. */
  readonly firstAxis: number;
}

type Direction = (context: DirectionContext, step: number, out: Float64Array) => void;

/** The live points' standard deviation along one axis of the cube. */
function stdevAlong({ factor }: Pick<DirectionContext, "factor">, axis: number, size: number): number {
  let variance = 0;
  for (let k = 0; k <= axis; k++) variance += factor[axis * size + k] * factor[axis * size + k];
  return Math.sqrt(variance);
}

function cubeAxis(context: DirectionContext, axis: number, out: Float64Array): void {
  out.fill(0)[axis] = stdevAlong(context, axis, out.length);
}

function principalAxis({ axes }: DirectionContext, axis: number, out: Float64Array): void {
  for (let k = 0; k < out.length; k++) out[k] = axes[axis * out.length + k];
}

function randomUnitVector(rng: Rng, size: number): Float64Array {
  const vector = new Float64Array(size).map(() => rng.normal());
  const length = Math.hypot(...vector);
  return vector.map((part) => part / length);
}

/** The difference of two distinct random live points, divided by its typical whitened length, √(2d). */
const differential: Direction = ({ rng, live, start }, _, out) => {
  const others = live.count - 1;
  const one = rng.below(others);
  const a = ((start + 1 + one) % live.count) * out.length;
  const b = ((start + 1 + ((one + 1 + rng.below(others - 1)) % others)) % live.count) * out.length;
  const scale = 1 / Math.sqrt(2 * out.length);
  for (let k = 0; k < out.length; k++) out[k] = scale * (live.units[a + k] - live.units[b + k]);
};

/** A random principal axis of the live points. */
const regionOriented: Direction = (context, _, out) => principalAxis(context, context.rng.below(out.length), out);

/**
 * A differential or a region-oriented direction, with equal odds. In a corner of the cube, though, any oblique line
 * soon leaves the cube. So each axis on which the live points reach an edge of the prior gets 1 / (2d) of the steps.
 */
const mixture: Direction = (context, step, out) => {
  const { rng, edgeStepLengths } = context;
  const axis = rng.below(2 * out.length);
  if (axis < out.length && edgeStepLengths[axis] > 0) out.fill(0)[axis] = edgeStepLengths[axis];
  else (rng.bits() < 0 ? differential : regionOriented)(context, step, out);
};

/** The live points reach an edge of the prior if one of them is within this many standard deviations of u = 0 or 1. */
const MAX_EDGE_SIGMAS = 0.1;

/**
 * For each axis on which the live points reach an edge of the prior, their conditional standard deviation along it,
 * with all other coordinates held fixed; 0 for the other axes.
 */
export function findEdgeStepLengths(
  { units, dimensions }: LivePoints,
  factor: Float64Array,
  wrapped: readonly boolean[],
): Float64Array {
  const inverse = invertFactor(factor, dimensions);
  return Float64Array.from(wrapped, (isWrapped, axis) => {
    const [lowest, highest] = extent(columnOfRows(units, dimensions, axis));
    const isNear = Math.min(lowest, 1 - highest) < MAX_EDGE_SIGMAS * stdevAlong({ factor }, axis, dimensions);
    return isNear && !isWrapped ? 1 / Math.hypot(...columnOfRows(inverse, dimensions, axis)) : 0;
  });
}

export const DIRECTIONS = {
  mixture,
  differential,
  "region-oriented": regionOriented,
  "region-random": ({ rng, factor }, _, out) => unwhiten(factor, out.fill(0), randomUnitVector(rng, out.length), out),
  "region-sequential": (context, step, out) => principalAxis(context, (context.firstAxis + step) % out.length, out),
  "cube-oriented": (context, _, out) => cubeAxis(context, context.rng.below(out.length), out),
  sequential: (context, step, out) => cubeAxis(context, (context.firstAxis + step) % out.length, out),
  // Isotropic in the cube. The length is the geometric mean of the standard deviations along the principal axes.
  random(context, _, out) {
    let logSpread = 0;
    for (let k = 0; k < out.length; k++) logSpread += Math.log(context.factor[k * (out.length + 1)]) / out.length;
    out.set(randomUnitVector(context.rng, out.length).map((part) => part * Math.exp(logSpread)));
  },
} as const satisfies Record<string, Direction>;

export type DirectionName = keyof typeof DIRECTIONS;
