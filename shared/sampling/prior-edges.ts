// Where the prior, not the data, ends a posterior.
import { weightedQuantiles } from "../numerics/weighted.js";
import { formatNumber } from "../text.js";
import { columnOf, type WeightedRows } from "./posterior.js";
import { type Problem, RowLayout } from "./problem.js";

/** A normal posterior has this much weight within a tenth of its 90 % range of an edge that is 2.1 sigma away. */
const LEANING_WEIGHT = 0.02;
/** The prior's weight beyond 3 sigma. */
const FAR_TAIL = 0.00135;

function weightWithin(units: Float64Array, weights: Float64Array, end: number, distance: number): number {
  let total = 0;
  for (let row = 0; row < units.length; row++) if (Math.abs(units[row] - end) < distance) total += weights[row];
  return total;
}

/** The parameter's value at an end of its axis, if the prior stops there; undefined if it only fades, as a Gaussian. */
async function hardLimit(
  problem: Problem,
  middle: readonly number[],
  axis: number,
  end: 0 | 1,
): Promise<number | undefined> {
  const { width, theta } = new RowLayout(problem);
  const rows = new Float64Array(3 * width);
  [1e-12, 1e-4, 0.05].forEach((distance, row) => {
    rows.set(middle.with(axis, Math.abs(end - distance)), row * width + RowLayout.UNIT);
  });
  if (await problem.transform(rows)) return undefined;
  const [atEnd, near, inside] = [0, 1, 2].map((row) => rows[row * width + theta + axis]);
  if (!(Math.abs(atEnd - near) < 0.01 * Math.abs(near - inside))) return undefined;
  return Math.abs(atEnd) < 1e-9 * Math.abs(inside) ? 0 : atEnd;
}

/** For each end of an axis of the cube: whether the posterior leans on it, and whether it lies far out towards it. */
export function leaningOf(
  units: Float64Array,
  weights: Float64Array,
): Record<"leans" | "isFarOut", boolean[]> & { median: number } {
  const [low, median, high] = weightedQuantiles(units, weights, [0.05, 0.5, 0.95]);
  const band = 0.1 * (high - low);
  // With several modes the band is wide, so the weight must also hold up right at the edge.
  const near = (end: number): number =>
    Math.min(weightWithin(units, weights, end, band), 10 * weightWithin(units, weights, end, band / 5));
  return {
    median,
    leans: [0, 1].map((end) => near(end) >= LEANING_WEIGHT),
    isFarOut: [0, 1].map((end) => Math.abs(median - end) < FAR_TAIL),
  };
}

/** One warning for each parameter whose posterior leans on an edge of its prior, or lies far out in its tail. */
export async function priorEdgeWarnings(
  problem: Problem,
  points: WeightedRows,
  passedOver: readonly string[] = [],
): Promise<string[]> {
  const { weights } = points;
  const leanings = problem.paramNames.map((_, axis) => leaningOf(columnOf(points, RowLayout.UNIT + axis), weights));
  const middle = leanings.map(({ median }) => median);
  const warnings: string[] = [];
  for (const [axis, name] of problem.paramNames.entries()) {
    if (problem.wrapped[axis] || passedOver.includes(name)) continue;
    const limits: number[] = [];
    let side = "";
    for (const end of [0, 1] as const) {
      const [leans, isFarOut] = [leanings[axis].leans[end], leanings[axis].isFarOut[end]];
      if (!leans && !isFarOut) continue;
      const limit = await hardLimit(problem, middle, axis, end);
      if (limit === undefined && isFarOut) {
        warnings.push(`${name} lies over 3 sigma out in the tail of its prior: the data and the prior disagree.`);
      } else if (limit !== undefined && leans) {
        limits.push(limit);
        side =
          limit < weightedQuantiles(columnOf(points, points.layout.theta + axis), weights, [0.5])[0]
            ? "lower"
            : "upper";
      }
    }
    const where = limits.map((limit) => formatNumber(limit, 4)).join(" and ");
    if (limits.length === 2)
      warnings.push(`${name} leans on both edges of its prior (${where}). Widen the prior if it can be.`);
    if (limits.length === 1) {
      warnings.push(`${name} leans on the ${side} edge of its prior (${where}). Widen the prior, or quote a limit.`);
    }
  }
  return warnings;
}
