// Runs the items of a `WalkJob`: chains of a step sampler, each of which yields one new point.
import { evaluateRows, type PointFault, type Problem, RowLayout } from "../problem.js";
import { regionKind } from "../regions/catalogue.js";
import { periodicAxes } from "../shear.js";
import { STEP_SAMPLERS } from "../steps/catalogue.js";
import { cubeGradient } from "../steps/cube-gradient.js";
import type { Chunk, Task, WalkJob } from "./job.js";
import { addTally, emptyTally, Walker } from "./walker.js";

/**
 * Returns a function that runs any task of the job. The chains of a task advance in lockstep, so that each round of
 * their proposals is one batch for the likelihood.
 */
export function prepareWalks(job: WalkJob, problem: Problem): (task: Task) => Promise<Chunk> {
  const layout = new RowLayout(problem);
  const { width } = layout;
  const filter = job.filter && regionKind(job.filter, problem.region).create(job.filter.shape);
  const shear = job.isSheared && problem.shear;
  const walkContext = { job, layout, wrapped: periodicAxes(problem.wrapped, shear), shear, filter };
  const { needsGradient } = STEP_SAMPLERS[job.sampler];

  /**
   * Runs the walkers to their ends. A walker whose likelihood fails is removed from `walkers` with all later ones, and
   * the earlier ones go on. Returns the message of the earliest walker that failed.
   */
  async function walk(walkers: Walker[]): Promise<string | undefined> {
    const rows = new Float64Array(walkers.length * width);
    const active = [...walkers];
    let message: string | undefined;
    for (;;) {
      let count = 0;
      for (const walker of active) if (walker.propose(rows, count * width)) active[count++] = walker;
      active.length = count;
      if (count === 0) return message;
      let fault: PointFault | undefined = await evaluateRows(problem, layout, rows.subarray(0, count * width));
      for (let row = 0; row < (fault?.row ?? count); row++) {
        if (active[row].observe(rows, row * width) || !needsGradient) continue;
        const gradientFault = await cubeGradient(
          problem,
          layout,
          rows.subarray(row * width, (row + 1) * width),
          active[row].normal,
        );
        if (gradientFault) fault = { ...gradientFault, row };
      }
      if (!fault) continue;
      message = fault.message;
      walkers.length = walkers.indexOf(active[fault.row]);
      active.length = fault.row;
    }
  }

  return async ({ first, end, threshold }) => {
    const walkers = Array.from({ length: end - first }, (_, i) => new Walker(walkContext, first + i));
    const fault = await walk(walkers);
    const tally = emptyTally();
    const items: number[] = [];
    const calls: number[] = [];
    let callsSoFar = 0;
    walkers.forEach((walker, i) => {
      const walkerTally = walker.tally();
      addTally(tally, walkerTally);
      callsSoFar += walker.calls;
      if (walkerTally.stuck || !(walker.row[0] > threshold!)) return;
      items.push(first + i);
      calls.push(callsSoFar);
    });
    const rows = new Float64Array(items.length * width);
    items.forEach((item, row) => rows.set(walkers[item - first].row, row * width));
    return {
      end: first + walkers.length,
      items: Float64Array.from(items),
      rows,
      calls: Float64Array.from([...calls, callsSoFar]),
      tally,
      fault,
    };
  };
}
