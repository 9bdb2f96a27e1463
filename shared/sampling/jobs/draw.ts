import { Purpose, Rng } from "../../numerics/random.js";
import { evaluateRows, type Problem, RowLayout } from "../problem.js";
import { DEFAULT_REGION } from "../regions/catalogue.js";
import { isInCube, type Region } from "../regions/region.js";
import { turn } from "../regions/wrapping.js";
import type { Chunk, DrawJob, Task } from "./job.js";

/** An item that finds no point in this many tries gives none. That keeps draws uniform, and every task finite. */
const TRIES_PER_ITEM = 200;

const WHOLE_CUBE: Pick<Region, "propose"> = {
  propose(rng, out) {
    for (let k = 0; k < out.length; k++) out[k] = rng.uniform();
    return true;
  },
};

export function prepareDraws(job: DrawJob, problem: Problem): (task: Task) => Promise<Chunk> {
  const layout = new RowLayout(problem);
  const { width } = layout;
  const region = job.region ? DEFAULT_REGION.create(job.region.shape) : WHOLE_CUBE;
  const rng = new Rng(job.seed, Purpose.draw);
  const unit = new Float64Array(layout.dimensions);

  function draw(item: number): boolean {
    rng.jumpTo(item);
    for (let tries = 0; tries < TRIES_PER_ITEM; tries++) {
      if (!region.propose(rng, unit) || !isInCube(unit)) continue;
      if (job.region) turn(unit, job.region.cuts, 1);
      if (isInCube(unit)) return true;
    }
    return false;
  }

  return async ({ first, end, threshold }) => {
    const rows = new Float64Array((end - first) * width);
    const itemOfRow = new Float64Array(end - first);
    let count = 0;
    for (let item = first; item < end; item++) {
      if (!draw(item)) continue;
      for (let k = 0; k < unit.length; k++) rows[count * width + RowLayout.UNIT + k] = unit[k];
      itemOfRow[count++] = item;
    }
    const fault = await evaluateRows(problem, layout, rows.subarray(0, count * width));
    const evaluated = fault?.row ?? count;
    const kept: number[] = [];
    for (let row = 0; row < evaluated; row++) {
      if (threshold !== null && !(rows[row * width] > threshold)) continue;
      rows.copyWithin(kept.length * width, row * width, (row + 1) * width);
      kept.push(row);
    }
    return {
      end: fault ? itemOfRow[fault.row] : end,
      items: Float64Array.from(kept, (row) => itemOfRow[row]),
      rows: rows.slice(0, kept.length * width),
      calls: Float64Array.from([...kept.map((row) => row + 1), evaluated]),
      fault: fault?.message,
    };
  };
}
