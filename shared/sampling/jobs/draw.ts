import { Purpose, Rng } from "../../numerics/random.js";
import { likelihoodRows, type Problem, RowLayout, transformRows } from "../problem.js";
import { regionKind } from "../regions/catalogue.js";
import { intersection, PatchUnion } from "../regions/learned/patch-union.js";
import { parameterScreen } from "../regions/parameter-ellipsoid.js";
import { isInCube, type Region } from "../regions/region.js";
import { turn } from "../regions/wrapping.js";
import type { Chunk, DrawJob, FrozenRegion, Task } from "./job.js";

/**
 * An item that finds no point in so many tries gives none. That keeps draws uniform and every task finite, and lets
 * the coordinator see what wasted tries cost. They cost more in more dimensions.
 */
const triesPerItem = (dimensions: number): number => Math.max(2, Math.round(60 / dimensions));

const WHOLE_CUBE: Pick<Region, "propose"> = {
  propose(rng, out) {
    rng.fill(out);
    return true;
  },
};

/** Several epochs may share one. */
const created = new WeakMap<FrozenRegion, Region>();

function regionOf(frozen: FrozenRegion, problem: Problem): Region {
  if (!created.has(frozen)) created.set(frozen, regionKind(frozen, problem.region).create(frozen.shape));
  return created.get(frozen)!;
}

export function prepareDraws(job: DrawJob, problem: Problem): (task: Task) => Promise<Chunk> {
  const layout = new RowLayout(problem);
  const { width } = layout;
  const outline = job.region && regionOf(job.region, problem);
  const patches = job.learned && new PatchUnion(job.learned.patches);
  const region = outline && patches ? intersection(outline, patches) : (outline ?? patches ?? WHOLE_CUBE);
  const cuts = (job.region ?? job.learned)?.cuts;
  const isTurned = cuts?.some((cut) => cut !== 0);
  const screen = job.screen && parameterScreen(job.screen);
  const rng = new Rng(job.seed, Purpose.draw);
  const unit = new Float64Array(layout.dimensions);

  const mostTries = triesPerItem(layout.dimensions);

  function draw(item: number): boolean {
    rng.jumpTo(item);
    for (let tries = 0; tries < mostTries; tries++) {
      if (!region.propose(rng, unit) || !isInCube(unit)) continue;
      if (!isTurned) return true;
      turn(unit, cuts!, 1);
      if (isInCube(unit)) return true;
    }
    return false;
  }

  function moveRow(rows: Float64Array, itemOfRow: Float64Array, from: number, to: number): void {
    for (let k = 0; k < width; k++) rows[to * width + k] = rows[from * width + k];
    itemOfRow[to] = itemOfRow[from];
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
    let fault = await transformRows(problem, layout, rows.subarray(0, count * width));
    let reached = fault ? itemOfRow[fault.row] : end;
    count = fault?.row ?? count;
    if (screen) {
      let passed = 0;
      for (let row = 0; row < count; row++)
        if (screen(rows, row * width + layout.theta)) moveRow(rows, itemOfRow, row, passed++);
      count = passed;
    }

    const likelihoodFault = await likelihoodRows(problem, layout, rows.subarray(0, count * width));
    if (likelihoodFault)
      [fault, reached, count] = [likelihoodFault, itemOfRow[likelihoodFault.row], likelihoodFault.row];
    const calls = new Float64Array(count + 1);
    let kept = 0;
    for (let row = 0; row < count; row++) {
      if (threshold !== null && !(rows[row * width] > threshold)) continue;
      calls[kept] = row + 1;
      moveRow(rows, itemOfRow, row, kept++);
    }
    calls[kept] = count;
    return {
      end: reached,
      items: itemOfRow.slice(0, kept),
      rows: rows.slice(0, kept * width),
      calls: calls.slice(0, kept + 1),
      fault: fault?.message,
    };
  };
}
