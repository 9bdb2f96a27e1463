// What is kept of one fit: a few numbers for each quantity, and some posterior samples.
import { pick, sum } from "../numerics/arrays.js";
import { Purpose, Rng } from "../numerics/random.js";
import { resampleIndices, weightedMoments, weightedQuantiles } from "../numerics/weighted.js";
import { columnOf, ONE_SIGMA_QUANTILES } from "../sampling/posterior.js";
import type { Outcome } from "../sampling/results.js";

/** Derived results are computed for at least this many posterior samples. */
const MIN_DERIVED_SAMPLES = 400;

export type NamedValues = ReadonlyMap<string, ArrayLike<number>>;

export interface FinishedFit {
  readonly outcome: Outcome;
  /** The row of the best point. */
  readonly best: Float64Array;
  readonly quantities: readonly string[];
  readonly sampleCount: number;
  /** Computes the quantities that the sampler does not record, such as fluxes, at each of these values of θ. */
  readonly derive?: (points: readonly Float64Array[]) => NamedValues;
  /** The true values, if the data were simulated from this model. */
  readonly truth?: { readonly values: ReadonlyMap<string, number>; readonly logL: number };
  /** Limits on some quantities. The share of the posterior within all of them is recorded. */
  readonly interest: readonly { readonly name: string; readonly lower: number; readonly upper: number }[];
}

/** The posterior's share below the truth. Ties are split at random, so that ranks are uniform even if values repeat. */
function rankOf(truth: number, values: ArrayLike<number>, weights: ArrayLike<number>, rng: Rng): number {
  let below = 0;
  let tied = 0;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < truth) below += weights[i];
    else if (values[i] === truth) tied += weights[i];
  }
  return Number.isNaN(truth) ? NaN : Math.min(1, (below + rng.uniform() * tied) / sum(weights));
}

/**
 * Calls `setColumn` with each of the fit's numbers for the table, and returns equal-weight samples of each quantity.
 */
export function summarizeFit(fit: FinishedFit, setColumn: (column: string, value: number) => void): Float64Array[] {
  const { outcome, best, quantities, sampleCount, derive, truth, interest } = fit;
  const { results, points } = outcome;
  const { layout, rows, weights } = points;
  const hasRanks = truth !== undefined && results.method !== "optimize";
  const rng = new Rng(results.seed, Purpose.truth, 1);
  const { logz, logzerr, ncall, ess } = results;
  const scalars = { logz, logzerr, ncall, ess, statistic: -2 * best[0], converged: Number(results.converged) };
  for (const [name, value] of Object.entries(scalars)) setColumn(name, value);
  if (hasRanks) setColumn("logl_rank", rankOf(truth.logL, columnOf(points, 0), weights, rng));

  const drawnRows = resampleIndices(weights, Math.max(sampleCount, MIN_DERIVED_SAMPLES), rng);
  const equalWeights = new Float64Array(drawnRows.length).fill(1);
  const thetaOf = (row: number): Float64Array =>
    rows.subarray(row * layout.width + layout.theta, (row + 1) * layout.width);
  const derived = quantities.every((name) => layout.names.includes(name))
    ? undefined
    : derive?.([...Array.from(drawnRows, thetaOf), best.subarray(layout.theta)]);

  const samples = quantities.map((name) => {
    const k = layout.names.indexOf(name);
    const isSampled = k >= 0;
    const allValues = isSampled ? columnOf(points, layout.theta + k) : Float64Array.from(derived?.get(name) ?? []);
    if (allValues.length === 0 || allValues.some(Number.isNaN)) return equalWeights.map(() => NaN);
    // A quantity from `derive` has a value for each drawn sample, and a last one for the best point.
    const values = isSampled ? allValues : allValues.subarray(0, -1);
    const valueWeights = isSampled ? weights : equalWeights;
    if (!isSampled) {
      const [errlo, median, errup] = weightedQuantiles(values, valueWeights, ONE_SIGMA_QUANTILES);
      const isFixed = values.every((value) => value === median);
      const moments = isFixed ? { mean: median, stdev: 0 } : weightedMoments(values, valueWeights);
      const summary = { median, errlo, errup, ...moments, best: allValues.at(-1)! };
      for (const [field, value] of Object.entries(summary)) setColumn(`${name}_${field}`, value);
    } else {
      for (const field of ["median", "errlo", "errup", "mean", "stdev"] as const)
        setColumn(`${name}_${field}`, results.posterior[field][k]);
      setColumn(`${name}_best`, best[layout.theta + k]);
    }
    if (hasRanks) setColumn(`${name}_rank`, rankOf(truth.values.get(name) ?? NaN, values, valueWeights, rng));
    return isSampled ? pick(values, drawnRows) : values;
  });
  if (interest.length > 0 && interest.every(({ name }) => quantities.includes(name))) {
    const isInside = (i: number): boolean =>
      interest.every(({ name, lower, upper }) => {
        const value = samples[quantities.indexOf(name)][i];
        return value >= lower && value <= upper;
      });
    setColumn("interest_share", equalWeights.filter((_, i) => isInside(i)).length / equalWeights.length);
  }
  return samples.map((values) => values.subarray(0, sampleCount));
}
