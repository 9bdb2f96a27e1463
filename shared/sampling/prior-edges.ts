// Detects posteriors that are cut off by a limit of their prior, or that lie far out in the prior's tail.
import { weightedQuantiles } from "../numerics/weighted.js";
import { formatNumber } from "../text.js";
import { columnOf, type WeightedRows } from "./posterior.js";
import { type Problem, RowLayout } from "./problem.js";

/**
 * A posterior leans on an edge if this much of its weight lies within a tenth of its 90 % range of that edge. A normal
 * posterior whose mean is 2.1 sigma from the edge just does.
 */
const MIN_EDGE_WEIGHT = 0.02;
/** The probability in one tail of a normal distribution, beyond 3 sigma. */
const THREE_SIGMA_TAIL = 0.00135;

function weightWithin(units: Float64Array, weights: Float64Array, end: number, distance: number): number {
  let total = 0;
  for (let row = 0; row < units.length; row++) if (Math.abs(units[row] - end) < distance) total += weights[row];
  return total;
}

/**
 * The parameter's value at u = `end`, if the prior has a hard limit there; undefined if the prior has an unbounded
 * tail, as a Gaussian does. The limit is hard if θ(u) levels off towards the end. The other axes are held at `medians`.
 */
async function hardLimit(
  problem: Problem,
  medians: readonly number[],
  axis: number,
  end: 0 | 1,
): Promise<number | undefined> {
  const { width, theta } = new RowLayout(problem);
  const rows = new Float64Array(3 * width);
  [1e-12, 1e-4, 0.05].forEach((distance, row) => {
    rows.set(medians.with(axis, Math.abs(end - distance)), row * width + RowLayout.UNIT);
  });
  if (await problem.transform(rows)) return undefined;
  const [atEnd, near, inside] = [0, 1, 2].map((row) => rows[row * width + theta + axis]);
  if (!(Math.abs(atEnd - near) < 0.01 * Math.abs(near - inside))) return undefined;
  // Report a limit of 0 as 0, although the probe stopped just short of it.
  return Math.abs(atEnd) < 1e-9 * Math.abs(inside) ? 0 : atEnd;
}

/**
 * Tests one axis of the unit cube at its two ends, [u = 0, u = 1]. `leans`: the posterior piles up against that end.
 * `isFarOut`: the posterior's median lies in the prior's 3-sigma tail at that end.
 */
export function checkPriorEdges(
  units: Float64Array,
  weights: Float64Array,
): Record<"leans" | "isFarOut", boolean[]> & { median: number } {
  const [low, median, high] = weightedQuantiles(units, weights, [0.05, 0.5, 0.95]);
  const band = 0.1 * (high - low);
  // With several modes the band is wide, so a fifth of the band must also hold a tenth of the required weight.
  const edgeWeight = (end: number): number =>
    Math.min(weightWithin(units, weights, end, band), 10 * weightWithin(units, weights, end, band / 5));
  return {
    median,
    leans: [0, 1].map((end) => edgeWeight(end) >= MIN_EDGE_WEIGHT),
    isFarOut: [0, 1].map((end) => Math.abs(median - end) < THREE_SIGMA_TAIL),
  };
}

/** One warning for each parameter whose posterior leans on an edge of its prior, or lies far out in its tail. */
export async function priorEdgeWarnings(
  problem: Problem,
  points: WeightedRows,
  ignoredNames: readonly string[] = [],
): Promise<string[]> {
  const { weights } = points;
  const leanings = problem.paramNames.map((_, axis) =>
    checkPriorEdges(columnOf(points, RowLayout.UNIT + axis), weights),
  );
  const medians = leanings.map(({ median }) => median);
  const warnings: string[] = [];
  for (const [axis, name] of problem.paramNames.entries()) {
    if (problem.wrapped[axis] || ignoredNames.includes(name)) continue;
    const limits: number[] = [];
    let side = "";
    for (const end of [0, 1] as const) {
      const leans = leanings[axis].leans[end];
      const isFarOut = leanings[axis].isFarOut[end];
      if (!leans && !isFarOut) continue;
      const limit = await hardLimit(problem, medians, axis, end);
      if (limit === undefined && isFarOut) {
        warnings.push(`${name} lies over 3 sigma out in the tail of its prior: the data and the prior disagree.`);
      } else if (limit !== undefined && leans) {
        limits.push(limit);
        const [median] = weightedQuantiles(columnOf(points, points.layout.theta + axis), weights, [0.5]);
        side = limit < median ? "lower" : "upper";
      }
    }
    const limitsText = limits.map((limit) => formatNumber(limit, 4)).join(" and ");
    if (limits.length === 2)
      warnings.push(`${name} leans on both edges of its prior (${limitsText}). Widen the prior if it can be.`);
    if (limits.length === 1) {
      warnings.push(
        `${name} leans on the ${side} edge of its prior (${limitsText}). Widen the prior, or quote a limit.`,
      );
    }
  }
  return warnings;
}
