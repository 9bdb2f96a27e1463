// Levenberg-Marquardt minimisation of the statistic, -2 ln L, within the unit cube.
import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";
import type { Expansion, StatisticSurface } from "./surface.js";

/** A unit-cube coordinate stays at least this far from 0 and 1. */
export const CUBE_MARGIN = 1e-12;

export function clampToCube(u: number): number {
  return Math.min(Math.max(u, CUBE_MARGIN), 1 - CUBE_MARGIN);
}

/**
 * The longest step along any axis of the cube. A longer step could jump to where a model component has vanished, and no
 * gradient leads back from there.
 */
const MAX_STEP_LENGTH = 0.15;
const MAX_DAMPING = 1e12;
/**
 * The steps to try in one batch, as [factor on the damping, factor on the step]. Only the first `surface.batch` are
 * used. Some are stretched because Gauss-Newton steps fall short when they are far from a minimum.
 */
const TRIALS = [
  [1, 1],
  [25, 1],
  [1 / 50, 1],
  [1, 2],
  [600, 1],
  [1, 5],
  [1, 0.4],
  [1e-4, 1],
];

/**
 * Solves (H + damping × D) step = -stretch × gradient over the `moving` axes, with D diagonal, and shortens the step to
 * MAX_STEP_LENGTH if need be.
 */
function dampedStep(
  { gradient, hessian }: Expansion,
  moving: readonly number[],
  damping: number,
  stretch = 1,
): Float64Array {
  const size = moving.length;
  const axisCount = gradient.length;
  const matrix = new Float64Array(size * size).map(
    (_, at) => hessian[moving[Math.floor(at / size)] * axisCount + moving[at % size]],
  );
  moving.forEach((axis, i) => {
    // Where the statistic has no curvature, as for bins with no counts, its slope sets the scale of the damping.
    const curvature = matrix[i * size + i];
    matrix[i * size + i] += damping * (Math.abs(curvature) + Math.abs(gradient[axis]) / MAX_STEP_LENGTH) + 1e-9;
  });
  const step = solveFactored(
    cholesky(matrix, size),
    Float64Array.from(moving, (axis) => -stretch * gradient[axis]),
  );
  const longest = Math.max(MAX_STEP_LENGTH, ...step.map(Math.abs));
  return step.map((change) => (change * MAX_STEP_LENGTH) / longest);
}

/**
 * Minimises the statistic from `start`, varying only `axes`. Ends when an undamped step is expected to gain less than
 * `tolerance`, and returns the row of the end point.
 */
export async function descend(
  surface: StatisticSurface,
  start: Float64Array,
  axes: readonly number[],
  tolerance: number,
  maxSteps: number,
): Promise<Float64Array> {
  let unit = start;
  let row = await surface.evaluated([unit]);
  for (let steps = 0, damping = 1e-3; steps < maxSteps && axes.length > 0 && row[0] > -Infinity; steps++) {
    const expansion = await surface.expand(unit, axes);
    // An axis at an edge of the cube stays there if downhill is outwards.
    const isPinned = (k: number, slope: number): boolean =>
      slope > 0 ? unit[k] <= CUBE_MARGIN : unit[k] >= 1 - CUBE_MARGIN;
    const moving = [...axes.keys()].filter((i) => !isPinned(axes[i], expansion.gradient[i]));
    const expectedGain = (step: Float64Array): number =>
      Math.abs(step.reduce((total, change, i) => total + change * expansion.gradient[moving[i]], 0));
    if (expectedGain(dampedStep(expansion, moving, 1e-9)) < tolerance) break;
    const trials = TRIALS.slice(0, surface.batch);
    const previousLogL = row[0];
    while (row[0] === previousLogL) {
      const moves = trials.map(([factor, stretch]) => dampedStep(expansion, moving, damping * factor, stretch));
      // Give up when the step is so short that its gain would be lost in the rounding of the statistic.
      if (damping >= MAX_DAMPING || (damping > 1 && expectedGain(moves[0]) < tolerance / 100)) return row;
      const units = moves.map((move) => {
        const trial = unit.slice();
        move.forEach((change, i) => {
          const k = axes[moving[i]];
          trial[k] = clampToCube(unit[k] + (change || 0));
        });
        return trial;
      });
      const trialRows = await surface.evaluated(units);
      const { width } = surface.layout;
      const best = units.reduce((kept, _, i) => (trialRows[i * width] > trialRows[kept * width] ? i : kept), 0);
      if (trialRows[best * width] > previousLogL) {
        unit = units[best];
        row = trialRows.slice(best * width, (best + 1) * width);
        damping = Math.max((damping * trials[best][0]) / 7, 1e-9);
      } else damping = 5 * Math.max(damping, 1e-6) * Math.max(...trials.map(([factor]) => factor));
    }
  }
  return row;
}
