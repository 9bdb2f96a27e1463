// The quantities that a corner plot shows, on a few thousand of a run's points.
import { extent, indices, pick } from "../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { resampleIndices, weightedMoments } from "../../shared/numerics/weighted.js";
import type { RunView } from "./run-view.js";

const DRAWS = 6000;
/** Early in a run nearly all weight is on a few points. Then this many of its last points are shown instead. */
const [MIN_EFFECTIVE, LAST_POINTS] = [20, 200];

export interface Quantity {
  readonly name: string;
  readonly unit: string;
  readonly values: Float64Array;
  readonly isLog: boolean;
  /** As the results quote it: the median or best value, and the ends of its interval. */
  readonly interval: readonly [number, number, number];
}

export interface PosteriorView {
  readonly label: string;
  readonly quantities: readonly Quantity[];
  readonly weights: Float64Array;
  readonly effectiveSize: number;
  readonly kind: "posterior" | "covariance" | "last points";
}

/** Rows of the run in proportion to their weights, shuffled. */
export function drawRows({ weights, results }: RunView, count: number): Int32Array {
  return resampleIndices(weights, count, new Rng(results.seed ?? 0, Purpose.resample, 1));
}

/** A prior is logarithmic if ln θ is a straight line in u. That needs only the samples, and so suits any run. */
export function hasLogPrior({ values, units }: RunView, k: number): boolean {
  if (k >= units.length) return false;
  const [[u0, u1], [least, most]] = [extent(units[k]), extent(values[k])];
  const span = Math.log(most / least);
  return (
    least > 0 &&
    span > 1e-3 &&
    values[k].every((value, row) => Math.abs(Math.log(value / least) / span - (units[k][row] - u0) / (u1 - u0)) < 1e-5)
  );
}

/** `derivedQuantities` gives further quantities at the rows of the chains that were drawn. */
export function viewPosterior(
  run: RunView,
  derivedQuantities?: (rows: readonly number[]) => Quantity[],
): PosteriorView {
  const { results, details } = run;
  const repeats = new Map<number, number>();
  const isEarly = results.stopped_early && results.ess < MIN_EFFECTIVE;
  for (const row of isEarly ? indices(run.weights.length).slice(-LAST_POINTS) : drawRows(run, DRAWS))
    repeats.set(row, (repeats.get(row) ?? 0) + 1);
  const [rows, weights] = [[...repeats.keys()], Float64Array.from(repeats.values())];
  const { median, errlo, errup } = results.posterior;
  const quantities = results.paramnames.map((name, k): Quantity => ({
    name,
    unit: details?.units[name] ?? "",
    values: pick(run.values[k], rows),
    isLog: hasLogPrior(run, k),
    interval: [median[k], errlo[k], errup[k]],
  }));
  quantities.push(...(derivedQuantities?.(rows) ?? []));
  const varies = ({ values }: Quantity): boolean => {
    const { mean, stdev } = weightedMoments(values, weights);
    return values.every(Number.isFinite) && stdev > 1e-12 * Math.abs(mean);
  };
  return {
    label: run.folder,
    quantities: quantities.filter(varies),
    weights,
    effectiveSize: Math.min((!isEarly && results.ess) || rows.length, rows.length),
    kind: isEarly ? "last points" : results.best_fit ? "covariance" : "posterior",
  };
}
