// The grid of torus shapes that the Monte Carlo simulates; each grid point is a cell. The default export wraps the
// simulation of a cell as a sampling problem, so that Rookery's workers can run it.
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import { Torus, type TorusShape } from "./media.js";
import { simulate } from "./simulate.js";
import { TALLY_LENGTH, type View } from "./transport.js";

/** The torus is at most as thick as the last column density. A larger logNH thickens only the line of sight. */
export const LOG_COLUMNS = [20, 21, 21.5, 22, 22.5, 23, 23.35, 23.7, 24, 24.25, 24.5, 24.75, 25];
export const SIGMAS_DEGREES = [7, 12, 18, 24, 30, 37, 45, 58, 84];
/** Above a covering factor of 0.25, the ring begins to hide its own far side. */
export const RING_COVERS = [0, 0.25, 0.42, 0.6];
export const CELLS: readonly TorusShape[] = LOG_COLUMNS.flatMap((logNH) =>
  SIGMAS_DEGREES.flatMap((sigmaDegrees) => RING_COVERS.map((ringCover) => ({ logNH, sigmaDegrees, ringCover }))),
);

/** The range of the observer's cos(inclination): the half of the sky around an inclination of 60°. */
const VIEW: View = [0.25, 0.75];
/** A task stops after this number divided by noise² of collisions. */
const COLLISIONS_AT_UNIT_NOISE = 1000;

export interface Task extends TorusShape {
  readonly seed: number;
  readonly cell: number;
  readonly noise: number;
}

/** The relative standard error that each of a table's two halves aims for in every bin. */
export const NOISE = 0.03;

/**
 * Two tasks for every cell. The two halves share no random numbers and stop independently, so their difference measures
 * the noise.
 */
export const tasksOf = (seed: number, noise: number): Task[] =>
  [0, 1].flatMap((half) => CELLS.map((shape, cell) => ({ ...shape, seed: 2 * seed + half, cell, noise })));

export function runTask({ seed, cell, noise, ...shape }: Task): Float64Array {
  // The last column density also serves for thicker lines of sight, where no direct beam is left to hide the noise.
  const directColumn = shape.logNH < LOG_COLUMNS.at(-1)! ? 10 ** (shape.logNH - 22) : Infinity;
  const maxCollisions = COLLISIONS_AT_UNIT_NOISE / noise ** 2;
  return simulate({ medium: new Torus(shape), view: VIEW, seed, cell, noise, directColumn, maxCollisions });
}

const FIELDS = ["logNH", "sigmaDegrees", "ringCover", "seed", "cell", "noise"] as const;
/** A task's numbers are divided by this to fit in the unit cube. A power of two lets them be restored exactly. */
const CUBE_SIDE = 2 ** 32;

export const toUnitCube = (task: Task): number[] => FIELDS.map((field) => task[field] / CUBE_SIDE);

/** Each task is passed as a point in the unit cube, and its tally is returned as the point's derived values. */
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
