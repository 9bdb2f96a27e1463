// The grid of the Monte Carlo, and one cell of it as a problem that Rookery's workers can evaluate.
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import { Torus, type TorusShape } from "./media.js";
import { simulate } from "./simulate.js";
import { TALLY_LENGTH, type View } from "./transport.js";

/** The torus grows no thicker than the last column. Beyond it, only the line of sight does. */
export const LOG_COLUMNS = [20, 21, 21.5, 22, 22.5, 23, 23.35, 23.7, 24, 24.25, 24.5, 24.75, 25];
export const SIGMAS_DEGREES = [7, 12, 18, 24, 30, 37, 45, 58, 84];
/** From a cover of 0.25, the ring begins to hide its own far side. */
export const RING_COVERS = [0, 0.25, 0.42, 0.6];
export const CELLS: readonly TorusShape[] = LOG_COLUMNS.flatMap((logNH) =>
  SIGMAS_DEGREES.flatMap((sigmaDegrees) => RING_COVERS.map((ringCover) => ({ logNH, sigmaDegrees, ringCover }))),
);

/** The half of the sky that lies around an inclination of 60°. */
const VIEW: View = [0.25, 0.75];
/** At a noise of 1. It goes as one over the noise squared. */
const MAX_COLLISIONS = 1000;

export interface Task extends TorusShape {
  readonly seed: number;
  readonly cell: number;
  readonly noise: number;
}

/** The standard error that each of a table's two halves aims for in every bin. */
export const NOISE = 0.03;

/** Every cell twice: two halves that share no random number, and each decide for themselves when to stop. */
export const tasksOf = (seed: number, noise: number): Task[] =>
  [0, 1].flatMap((half) => CELLS.map((shape, cell) => ({ ...shape, seed: 2 * seed + half, cell, noise })));

export function runTask({ seed, cell, noise, ...shape }: Task): Float64Array {
  // The last column's light also serves thicker lines of sight, which leave no direct beam to hide its noise.
  const directColumn = shape.logNH < LOG_COLUMNS.at(-1)! ? 10 ** (shape.logNH - 22) : Infinity;
  const mostCollisions = MAX_COLLISIONS / noise ** 2;
  return simulate({ medium: new Torus(shape), view: VIEW, seed, cell, noise, directColumn, mostCollisions });
}

const FIELDS = ["logNH", "sigmaDegrees", "ringCover", "seed", "cell", "noise"] as const;
/** A power of two, so that a task's numbers come back from the unit cube unchanged. */
const CUBE_SIDE = 2 ** 32;

export const unitsOf = (task: Task): number[] => FIELDS.map((field) => task[field] / CUBE_SIDE);

/** A task is a point, and its tally the point's derived values. */
export default {
  paramNames: FIELDS,
  derivedNames: Array.from({ length: TALLY_LENGTH }, (_, i) => `tally${i}`),
  transform(cube) {
    const values = cube.map((unit) => unit * CUBE_SIDE);
    const [logNH, sigmaDegrees, ringCover, seed, cell, noise] = values;
    return [...values, ...runTask({ logNH, sigmaDegrees, ringCover, seed, cell, noise })];
  },
  logLikelihood: () => 0,
} satisfies ProblemDefinition;
