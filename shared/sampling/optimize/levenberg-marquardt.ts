import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";
import type { Expansion, Surface } from "./surface.js";

/** How near a parameter comes to the ends of its prior. */
export const CUBE_MARGIN = 1e-12;
/** In the cube. A longer step could leap to where a component has vanished, from which nothing leads back. */
const LONGEST_STEP = 0.15;
const MOST_DAMPING = 1e12;

function dampedStep({ gradient, hessian }: Expansion, moving: readonly number[], damping: number): Float64Array {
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
    Float64Array.from(moving, (own) => -gradient[own]),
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
    const hope = dampedStep(expansion, moving, 1e-9).reduce(
      (total, own, i) => total - own * expansion.gradient[moving[i]],
      0,
    );
    if (Math.abs(hope) < tolerance) break;
    for (; damping < MOST_DAMPING; damping *= 5) {
      const trial = unit.slice();
      dampedStep(expansion, moving, damping).forEach((own, i) => {
        const k = axes[moving[i]];
        trial[k] = Math.min(Math.max(unit[k] + (own || 0), CUBE_MARGIN), 1 - CUBE_MARGIN);
      });
      const tried = await surface.evaluated([trial]);
      if (!(tried[0] > row[0])) continue;
      [unit, row] = [trial, tried];
      break;
    }
    if (damping >= MOST_DAMPING) break;
    damping = Math.max(damping / 7, 1e-12);
  }
  return row;
}
