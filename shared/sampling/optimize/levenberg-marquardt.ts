import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";
import type { Expansion, Surface } from "./surface.js";

/** How near a parameter comes to the ends of its prior. */
export const CUBE_MARGIN = 1e-12;
/** In the cube. A longer step could leap to where a component has vanished, from which nothing leads back. */
const LONGEST_STEP = 0.15;
const MAX_DAMPING = 1e12;
/** The trials of one batch: factors on the damping, and on the step. Far from a minimum, Gauss-Newton steps fall short. */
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

function dampedStep(
  { gradient, hessian }: Expansion,
  moving: readonly number[],
  damping: number,
  stretch = 1,
): Float64Array {
  const [size, all] = [moving.length, gradient.length];
  const matrix = new Float64Array(size * size).map(
    (_, at) => hessian[moving[Math.floor(at / size)] * all + moving[at % size]],
  );
  moving.forEach((own, i) => {
    // Where the statistic does not bend, as for bins with no counts, its slope sets the scale.
    const bend = matrix[i * size + i];
    matrix[i * size + i] += damping * (Math.abs(bend) + Math.abs(gradient[own]) / LONGEST_STEP) + 1e-9;
  });
  const step = solveFactored(
    cholesky(matrix, size),
    Float64Array.from(moving, (own) => -stretch * gradient[own]),
  );
  const longest = Math.max(LONGEST_STEP, ...step.map(Math.abs));
  return step.map((own) => (own * LONGEST_STEP) / longest);
}

/** Goes down from `start` along `axes`, inside the cube, until a step could gain less than `tolerance`. Returns the row. */
export async function descend(
  surface: Surface,
  start: Float64Array,
  axes: readonly number[],
  tolerance: number,
  mostSteps: number,
): Promise<Float64Array> {
  let unit = start;
  let row = await surface.evaluated([unit]);
  for (let steps = 0, damping = 1e-3; steps < mostSteps && axes.length > 0 && row[0] > -Infinity; steps++) {
    const expansion = await surface.expand(unit, axes);
    const isPinned = (k: number, slope: number): boolean =>
      slope > 0 ? unit[k] <= CUBE_MARGIN : unit[k] >= 1 - CUBE_MARGIN;
    const moving = [...axes.keys()].filter((i) => !isPinned(axes[i], expansion.gradient[i]));
    const hope = (step: Float64Array): number =>
      Math.abs(step.reduce((total, own, i) => total + own * expansion.gradient[moving[i]], 0));
    if (hope(dampedStep(expansion, moving, 1e-9)) < tolerance) break;
    const trials = TRIALS.slice(0, surface.batch);
    const before = row[0];
    while (row[0] === before) {
      const moves = trials.map(([factor, stretch]) => dampedStep(expansion, moving, damping * factor, stretch));
      // What is left to gain along so short a step is lost in the rounding of the statistic.
      if (damping >= MAX_DAMPING || (damping > 1 && hope(moves[0]) < tolerance / 100)) return row;
      const units = moves.map((move) => {
        const trial = unit.slice();
        move.forEach((own, i) => {
          const k = axes[moving[i]];
          trial[k] = Math.min(Math.max(unit[k] + (own || 0), CUBE_MARGIN), 1 - CUBE_MARGIN);
        });
        return trial;
      });
      const tried = await surface.evaluated(units);
      const { width } = surface.layout;
      const best = units.reduce((kept, _, i) => (tried[i * width] > tried[kept * width] ? i : kept), 0);
      if (tried[best * width] > before) {
        [unit, row] = [units[best], tried.slice(best * width, (best + 1) * width)];
        damping = Math.max((damping * trials[best][0]) / 7, 1e-9);
      } else damping = 5 * Math.max(damping, 1e-6) * Math.max(...trials.map(([factor]) => factor));
    }
  }
  return row;
}
