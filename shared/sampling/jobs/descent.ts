import { LikelihoodError } from "../../errors.js";
import { concatenate } from "../../numerics/arrays.js";
import { CUBE_MARGIN, descend } from "../optimize/levenberg-marquardt.js";
import { Surface } from "../optimize/surface.js";
import { type Problem, RowLayout } from "../problem.js";
import type { Chunk, DescentJob, Task } from "./job.js";

const EFFORT = {
  rough: { tolerance: 2e-3, mostSteps: 40 },
  values: { tolerance: 1e-4, mostSteps: 500 },
  slopes: { tolerance: 1e-6, mostSteps: 500 },
};

/** Moves `unit` along one axis to where its parameter has this value, or to the nearer end. */
async function place(surface: Surface, unit: Float64Array, axis: number, value: number): Promise<void> {
  const valueAt = async (u: number): Promise<number> =>
    (await surface.transformed([unit.with(axis, u)]))[surface.layout.theta + axis];
  let [low, high] = [CUBE_MARGIN, 1 - CUBE_MARGIN];
  const rises = (await valueAt(high)) > (await valueAt(low));
  for (let halvings = 0; halvings < 55; halvings++) {
    unit[axis] = (low + high) / 2;
    if ((await valueAt(unit[axis])) < value === rises) low = unit[axis];
    else high = unit[axis];
  }
}

export async function runDescents(job: DescentJob, { first, end }: Task, problem: Problem): Promise<Chunk> {
  const { dimensions } = new RowLayout(problem);
  const precision = !job.isPrecise ? "rough" : job.wantsHessian || !problem.binned ? "slopes" : "values";
  const { tolerance, mostSteps } = EFFORT[precision];
  const [rows, hessians]: Float64Array[][] = [[], []];
  const calls: number[] = [];
  let fault: string | undefined;
  try {
    for (const { unit: start, held = [], values } of job.starts.slice(first, end)) {
      const surface = new Surface(problem, precision);
      const unit = start.slice();
      for (const [i, value] of (values ?? []).entries()) await place(surface, unit, held[i], value);
      const axes = [...unit.keys()].filter((k) => !held.includes(k));
      const row = await descend(surface, unit, axes, tolerance, mostSteps);
      const reached = row.slice(RowLayout.UNIT, RowLayout.UNIT + dimensions);
      // A problem with no bins learns the size of its steps from the first try.
      if (job.wantsHessian && !problem.binned) await surface.expand(reached, axes);
      if (job.wantsHessian) hessians.push((await surface.expand(reached, axes)).hessian);
      rows.push(row);
      calls.push((calls.at(-1) ?? 0) + surface.calls);
    }
  } catch (error) {
    if (!(error instanceof LikelihoodError)) throw error;
    fault = error.message;
  }
  return {
    end: first + rows.length,
    items: Float64Array.from(rows, (_, i) => first + i),
    rows: concatenate(rows),
    calls: Float64Array.from([...calls, calls.at(-1) ?? 0]),
    extra: concatenate(hessians),
    fault,
  };
}
