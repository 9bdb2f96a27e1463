// Newton's method with finite differences. Each round's differences are one batch of likelihood calls. They are taken
// about a standard deviation apart, along the principal axes of the previous round's curvature, so rounding noise in
// the likelihood does not matter.
import { symmetricEigen } from "../../numerics/eigen.js";

const MAX_ROUNDS = 150;
/** The step of the finite differences, in standard deviations. */
const DIFFERENCE_STEP = 0.5;
/** An axis along which the objective seems flat grows by at most this factor in a round. */
const MAX_AXIS_GROWTH = 3;
/** The line search tries these multiples of the Newton step, in one batch. */
const STEP_MULTIPLES = [2, 1, 0.5, 0.25, 0.1, 0.03, 0.01, 0.001];
/** A round that gains no more than this in the objective is a stall. */
const MIN_GAIN = 1e-3;
/** The climb ends after this many stalls in a row, or at the first stall in which the axes no longer change. */
const MAX_STALLS = 4;

export type Objective = (points: readonly Float64Array[]) => Promise<ArrayLike<number>>;

export interface Peak {
  readonly point: Float64Array;
  readonly value: number;
  /** The covariance of the Gaussian with the peak's curvature is Σ axis axisᵀ. */
  readonly axes: readonly Float64Array[];
}

/** origin + Σ weights[i] × axes[i] */
function combine(origin: Float64Array, axes: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const point = origin.slice();
  weights.forEach((weight, i) => {
    if (weight !== 0) for (let k = 0; k < point.length; k++) point[k] += weight * axes[i][k];
  });
  return point;
}

/** The gradient and minus the Hessian, in the basis of `axes`; undefined if a point of the stencil is excluded. */
async function finiteDifferences(
  objective: Objective,
  { point, value, axes }: Peak,
): Promise<{ slope: number[]; curvature: Float64Array } | undefined> {
  const size = point.length;
  const pairs = axes.flatMap((_, i) => axes.slice(0, i + 1).map((_other, j) => [i, j]));
  const offset = (i: number, j: number, sign: number): Float64Array =>
    combine(point, [axes[i], axes[j]], [sign * DIFFERENCE_STEP, i === j ? 0 : sign * DIFFERENCE_STEP]);
  const values = await objective(pairs.flatMap(([i, j]) => [offset(i, j, 1), offset(i, j, -1)]));
  if (!Array.from(values).every(Number.isFinite)) return undefined;
  const at = (i: number, j: number): number => i * (i + 1) + 2 * j;
  const secondDifference = (i: number, j: number): number =>
    (2 * value - values[at(i, j)] - values[at(i, j) + 1]) / (DIFFERENCE_STEP * DIFFERENCE_STEP);
  const curvature = new Float64Array(size * size);
  for (const [i, j] of pairs) {
    curvature[i * size + j] = curvature[j * size + i] =
      i === j ? secondDifference(i, i) : (secondDifference(i, j) - secondDifference(i, i) - secondDifference(j, j)) / 2;
  }
  return { slope: axes.map((_, i) => (values[at(i, i)] - values[at(i, i) + 1]) / (2 * DIFFERENCE_STEP)), curvature };
}

/** Climbs from `start`, whose axes are a first guess, to a local maximum. No axis grows beyond `maxAxisLength`. */
export async function maximise(objective: Objective, start: Peak, maxAxisLength: number): Promise<Peak> {
  let peak = start;
  const zero = new Float64Array(start.point.length);
  for (let round = 0, stalls = 0, stencilScale = 1; round < MAX_ROUNDS && stalls < MAX_STALLS; round++) {
    const derivatives = await finiteDifferences(objective, {
      ...peak,
      axes: peak.axes.map((axis) => axis.map((part) => part * stencilScale)),
    });
    if (!derivatives) {
      // The stencil reached an excluded region, so shrink it.
      stencilScale /= 4;
      stalls += 0.5;
      continue;
    }
    const { values, vectors } = symmetricEigen(derivatives.curvature, zero.length);
    const principalAxes = vectors.map((vector) =>
      combine(
        zero,
        peak.axes,
        vector.map((part) => part * stencilScale),
      ),
    );
    // Where the curvature has the wrong sign its size still sets the scale, and the step goes uphill.
    const scales = values.map((value, i) =>
      Math.min(
        1 / Math.sqrt(Math.abs(value)),
        MAX_AXIS_GROWTH / stencilScale,
        maxAxisLength / Math.hypot(...principalAxes[i]),
      ),
    );
    const axes = principalAxes.map((axis, i) => axis.map((part) => part * scales[i]));
    const step = vectors.map(
      (vector, i) => scales[i] * vector.reduce((total, part, k) => total + part * derivatives.slope[k], 0),
    );

    const trials = STEP_MULTIPLES.map((multiple) =>
      combine(
        peak.point,
        axes,
        step.map((part) => part * multiple),
      ),
    );
    const trialValues = Array.from(await objective(trials));
    const best = trialValues.indexOf(Math.max(...trialValues));
    const gain = trialValues[best] - peak.value;
    peak = gain > 0 ? { point: trials[best], value: trialValues[best], axes } : { ...peak, axes };
    const isSettled = scales.every((scale) => Math.abs(Math.log(scale * stencilScale)) < 0.2);
    if (gain > MIN_GAIN) stalls = 0;
    else stalls += isSettled ? MAX_STALLS : 1;
  }
  return peak;
}
