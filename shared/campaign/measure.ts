// What is kept of one fit: a few numbers for each quantity, and some posterior samples.
import { pick, sum } from "../numerics/arrays.js";
import { Purpose, Rng } from "../numerics/random.js";
import { resampleIndices, weightedMoments, weightedQuantiles } from "../numerics/weighted.js";
import { columnOf, ONE_SIGMA_QUANTILES } from "../sampling/posterior.js";
import type { Outcome } from "../sampling/results.js";

/** Derived results are worked out for at least this many samples. */
const MIN_DRAWS = 400;

export type NamedValues = ReadonlyMap<string, ArrayLike<number>>;

export interface Measurement {
  readonly outcome: Outcome;
  /** The row of the best point. */
  readonly best: Float64Array;
  readonly quantities: readonly string[];
  readonly sampleCount: number;
  /** The quantities that the sampler does not know of, at each of these values of θ. */
  readonly derive?: (points: readonly Float64Array[]) => NamedValues;
  /** Given if this model made the data. */
  readonly truth?: { readonly values: ReadonlyMap<string, number>; readonly logL: number };
  readonly interest: readonly { readonly name: string; readonly lower: number; readonly upper: number }[];
}

/** The posterior's share below the truth. Ties are split at random, so that it is uniform for steps and plateaus too. */
function rankOf(truth: number, values: ArrayLike<number>, weights: ArrayLike<number>, rng: Rng): number {
  let [below, tied] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < truth) below += weights[i];
    else if (values[i] === truth) tied += weights[i];
  }
  return Number.isNaN(truth) ? NaN : Math.min(1, (below + rng.uniform() * tied) / sum(weights));
}

/** Tells `put` each number by its column's name, and returns the samples of each quantity. */
export function measure(given: Measurement, put: (column: string, value: number) => void): Float64Array[] {
  const { outcome, best, quantities, sampleCount, derive, truth, interest } = given;
  const { results, points } = outcome;
  const { layout, rows, weights } = points;
  const hasRanks = truth !== undefined && results.method !== "optimize";
  const rng = new Rng(results.seed, Purpose.truth, 1);
  const { logz, logzerr, ncall, ess } = results;
  const scalars = { logz, logzerr, ncall, ess, statistic: -2 * best[0], converged: Number(results.converged) };
  for (const [name, value] of Object.entries(scalars)) put(name, value);
  if (hasRanks) put("logl_rank", rankOf(truth.logL, columnOf(points, 0), weights, rng));

  const drawn = resampleIndices(weights, Math.max(sampleCount, MIN_DRAWS), rng);
  const equal = new Float64Array(drawn.length).fill(1);
  const thetaOf = (row: number): Float64Array =>
    rows.subarray(row * layout.width + layout.theta, (row + 1) * layout.width);
  const derived = quantities.every((name) => layout.names.includes(name))
    ? undefined
    : derive?.([...Array.from(drawn, thetaOf), best.subarray(layout.theta)]);

  const samples = quantities.map((name) => {
    const k = layout.names.indexOf(name);
    const own = k < 0 ? Float64Array.from(derived?.get(name) ?? []) : columnOf(points, layout.theta + k);
    if (own.length === 0 || own.some(Number.isNaN)) return equal.map(() => NaN);
    const [values, shares] = k < 0 ? [own.subarray(0, -1), equal] : [own, weights];
    if (k < 0) {
      const [errlo, median, errup] = weightedQuantiles(values, shares, ONE_SIGMA_QUANTILES);
      const isFixed = values.every((value) => value === median);
      const moments = isFixed ? { mean: median, stdev: 0 } : weightedMoments(values, shares);
      const summary = { median, errlo, errup, ...moments, best: own.at(-1)! };
      for (const [field, value] of Object.entries(summary)) put(`${name}_${field}`, value);
    } else {
      for (const field of ["median", "errlo", "errup", "mean", "stdev"] as const)
        put(`${name}_${field}`, results.posterior[field][k]);
      put(`${name}_best`, best[layout.theta + k]);
    }
    if (hasRanks) put(`${name}_rank`, rankOf(truth.values.get(name) ?? NaN, values, shares, rng));
    return k < 0 ? values : pick(values, drawn);
  });
  if (interest.length > 0 && interest.every(({ name }) => quantities.includes(name))) {
    const isInside = (i: number): boolean =>
      interest.every(({ name, lower, upper }) => {
        const value = samples[quantities.indexOf(name)][i];
        return value >= lower && value <= upper;
      });
    put("interest_share", equal.filter((_, i) => isInside(i)).length / equal.length);
  }
  return samples.map((own) => own.subarray(0, sampleCount));
}
