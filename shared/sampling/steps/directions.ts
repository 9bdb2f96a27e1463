// The lines along which a chain moves. None depends on where the chain is, and all are about as long as the live
// points' standard deviation along them, so that one scale suits any.
import { columnOfRows, extent } from "../../numerics/arrays.js";
import { invertFactor, unwhiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import type { LivePoints } from "../regions/region.js";

export interface Bearings {
  readonly rng: Rng;
  readonly live: LivePoints;
  readonly factor: Float64Array;
  readonly axes: Float64Array;
  readonly walls: Float64Array;
  /** The live point at which the chain began. It is never one of a differential pair. */
  readonly start: number;
  /** Where a sequence of axes begins. */
  readonly firstAxis: number;
}

type Direction = (bearings: Bearings, step: number, out: Float64Array) => void;

function spreadAlong({ factor }: Pick<Bearings, "factor">, axis: number, size: number): number {
  let variance = 0;
  for (let k = 0; k <= axis; k++) variance += factor[axis * size + k] * factor[axis * size + k];
  return Math.sqrt(variance);
}

function cubeAxis(bearings: Bearings, axis: number, out: Float64Array): void {
  out.fill(0)[axis] = spreadAlong(bearings, axis, out.length);
}

function principalAxis({ axes }: Bearings, axis: number, out: Float64Array): void {
  for (let k = 0; k < out.length; k++) out[k] = axes[axis * out.length + k];
}

function unitVector(rng: Rng, size: number): Float64Array {
  const vector = new Float64Array(size).map(() => rng.normal());
  const length = Math.hypot(...vector);
  return vector.map((part) => part / length);
}

const differential: Direction = ({ rng, live, start }, _, out) => {
  const others = live.count - 1;
  const one = rng.below(others);
  const a = ((start + 1 + one) % live.count) * out.length;
  const b = ((start + 1 + ((one + 1 + rng.below(others - 1)) % others)) % live.count) * out.length;
  const scale = 1 / Math.sqrt(2 * out.length);
  for (let k = 0; k < out.length; k++) out[k] = scale * (live.units[a + k] - live.units[b + k]);
};

const regionOriented: Direction = (bearings, _, out) => principalAxis(bearings, bearings.rng.below(out.length), out);

/** In a corner of the cube, any slanting line soon meets a wall. So up to half the steps go straight to or from one. */
const mixture: Direction = (bearings, step, out) => {
  const { rng, walls } = bearings;
  const axis = rng.below(2 * out.length);
  if (axis < out.length && walls[axis] > 0) out.fill(0)[axis] = walls[axis];
  else (rng.bits() < 0 ? differential : regionOriented)(bearings, step, out);
};

/** An axis meets a wall if a live point is within this many standard deviations of an end. */
const WALL_REACH = 0.1;

/** For each axis that meets a wall, the standard deviation along it with all others held; else 0. */
export function findWalls(
  { units, dimensions }: LivePoints,
  factor: Float64Array,
  wrapped: readonly boolean[],
): Float64Array {
  const inverse = invertFactor(factor, dimensions);
  return Float64Array.from(wrapped, (isWrapped, axis) => {
    const [least, most] = extent(columnOfRows(units, dimensions, axis));
    const isNear = Math.min(least, 1 - most) < WALL_REACH * spreadAlong({ factor }, axis, dimensions);
    return isNear && !isWrapped ? 1 / Math.hypot(...columnOfRows(inverse, dimensions, axis)) : 0;
  });
}

export const DIRECTIONS = {
  mixture,
  differential,
  "region-oriented": regionOriented,
  "region-random": ({ rng, factor }, _, out) => unwhiten(factor, out.fill(0), unitVector(rng, out.length), out),
  "region-sequential": (bearings, step, out) => principalAxis(bearings, (bearings.firstAxis + step) % out.length, out),
  "cube-oriented": (bearings, _, out) => cubeAxis(bearings, bearings.rng.below(out.length), out),
  sequential: (bearings, step, out) => cubeAxis(bearings, (bearings.firstAxis + step) % out.length, out),
  random(bearings, _, out) {
    let logSpread = 0;
    for (let k = 0; k < out.length; k++) logSpread += Math.log(bearings.factor[k * (out.length + 1)]) / out.length;
    out.set(unitVector(bearings.rng, out.length).map((part) => part * Math.exp(logSpread)));
  },
} as const satisfies Record<string, Direction>;

export type DirectionName = keyof typeof DIRECTIONS;
