// Newton's method on differences. Each round is one batch of calls, and the differences are taken about a standard
// deviation apart along the axes of the last round's curvature, so rounding in the likelihood does not matter.
import { symmetricEigen } from "../../numerics/eigen.js";

const MAX_ROUNDS = 150;
/** In standard deviations. */
const REACH = 0.5;
/** A direction that seems flat grows by no more than this factor in a round. */
const MAX_GROWTH = 3;
const STEP_SHARES = [2, 1, 0.5, 0.25, 0.1, 0.03, 0.01, 0.001];

export type Objective = (points: readonly Float64Array[]) => Promise<ArrayLike<number>>;

export interface Peak {
  readonly point: Float64Array;
  readonly value: number;
  /** The covariance of the Gaussian with the peak's curvature is Σ axis axisᵀ. */
  readonly axes: readonly Float64Array[];
}

function combine(origin: Float64Array, axes: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const point = origin.slice();
  weights.forEach((weight, i) => {
    if (weight !== 0) for (let k = 0; k < point.length; k++) point[k] += weight * axes[i][k];
  });
  return point;
}

/** The slope and minus the curvature along the axes; undefined if a point of the stencil is excluded. */
async function differences(
  objective: Objective,
  { point, value, axes }: Peak,
): Promise<{ slope: number[]; curvature: Float64Array } | undefined> {
  const size = point.length;
  const pairs = axes.flatMap((_, i) => axes.slice(0, i + 1).map((_other, j) => [i, j]));
  const offset = (i: number, j: number, sign: number): Float64Array =>
    combine(point, [axes[i], axes[j]], [sign * REACH, i === j ? 0 : sign * REACH]);
  const values = await objective(pairs.flatMap(([i, j]) => [offset(i, j, 1), offset(i, j, -1)]));
  if (!Array.from(values).every(Number.isFinite)) return undefined;
  const at = (i: number, j: number): number => i * (i + 1) + 2 * j;
  const bend = (i: number, j: number): number =>
    (2 * value - values[at(i, j)] - values[at(i, j) + 1]) / (REACH * REACH);
  const curvature = new Float64Array(size * size);
  for (const [i, j] of pairs) {
    curvature[i * size + j] = curvature[j * size + i] =
      i === j ? bend(i, i) : (bend(i, j) - bend(i, i) - bend(j, j)) / 2;
  }
  return { slope: axes.map((_, i) => (values[at(i, i)] - values[at(i, i) + 1]) / (2 * REACH)), curvature };
}

/** Climbs from `start`, whose axes are a first guess, to a local maximum. No axis grows beyond `longestAxis`. */
export async function maximise(objective: Objective, start: Peak, longestAxis: number): Promise<Peak> {
  let peak = start;
  const zero = new Float64Array(start.point.length);
  for (let round = 0, stalls = 0, caution = 1; round < MAX_ROUNDS && stalls < 4; round++) {
    const local = await differences(objective, {
      ...peak,
      axes: peak.axes.map((axis) => axis.map((part) => part * caution)),
    });
    if (!local) {
      // Next to an excluded region, look more closely.
      caution /= 4;
      stalls += 0.5;
      continue;
    }
    const { values, vectors } = symmetricEigen(local.curvature, zero.length);
    const turned = vectors.map((vector) =>
      combine(
        zero,
        peak.axes,
        vector.map((part) => part * caution),
      ),
    );
    // Where the curvature has the wrong sign its size still sets the scale, and the step goes uphill.
    const scales = values.map((value, i) =>
      Math.min(1 / Math.sqrt(Math.abs(value)), MAX_GROWTH / caution, longestAxis / Math.hypot(...turned[i])),
    );
    const axes = turned.map((axis, i) => axis.map((part) => part * scales[i]));
    const step = vectors.map(
      (vector, i) => scales[i] * vector.reduce((total, part, k) => total + part * local.slope[k], 0),
    );

    const trials = STEP_SHARES.map((share) =>
      combine(
        peak.point,
        axes,
        step.map((part) => part * share),
      ),
    );
    const reached = Array.from(await objective(trials));
    const best = reached.indexOf(Math.max(...reached));
    const gain = reached[best] - peak.value;
    peak = gain > 0 ? { point: trials[best], value: reached[best], axes } : { ...peak, axes };
    const isSettled = scales.every((scale) => Math.abs(Math.log(scale * caution)) < 0.2);
    if (gain > 1e-3) stalls = 0;
    else stalls += isSettled ? 4 : 1;
  }
  return peak;
}
