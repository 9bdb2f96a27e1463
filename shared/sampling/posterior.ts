// Posterior summaries of a set of weighted points. The keys are UltraNest's, so that scripts written for UltraNest
// work.
import { columnOfRows, extent, sum } from "../numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../numerics/weighted.js";
import { RowLayout } from "./problem.js";

/** The cumulative probabilities of a normal distribution at -1, 0 and +1 sigma. */
export const ONE_SIGMA_QUANTILES = [0.158655, 0.5, 0.841345] as const;

export interface WeightedRows {
  readonly layout: RowLayout;
  readonly rows: Float64Array;
  /** The posterior weight of each row. The weights sum to 1. */
  readonly weights: Float64Array;
}

export interface PosteriorSummary {
  readonly mean: number[];
  readonly stdev: number[];
  readonly median: number[];
  /** The 15.87th percentile itself, not its distance from the median. */
  readonly errlo: number[];
  /** The 84.13th percentile. */
  readonly errup: number[];
  /** For each sampled parameter, the Kullback-Leibler divergence of its posterior from its prior. */
  readonly information_gain_bits: number[];
}

export interface BestPoint {
  readonly logl: number;
  readonly point: number[];
  readonly point_untransformed: number[];
}

/** The value at `offset` in every row: 0 for ln L, `RowLayout.UNIT + k` for u[k], `layout.theta + k` for θ[k]. */
export function columnOf({ layout, rows }: WeightedRows, offset: number): Float64Array {
  return columnOfRows(rows, layout.width, offset);
}

/**
 * The Kullback-Leibler divergence of one parameter's posterior from its prior, which is flat in u: Σ p log₂(p / Δu),
 * over intervals Δu between posterior quantiles. Each interval holds p = 5 % of the posterior, or less in the tails.
 */
function informationGainBits(units: Float64Array, weights: Float64Array): number {
  const levels = [0.001, 0.01, ...Array.from({ length: 19 }, (_, i) => (i + 1) / 20), 0.99, 0.999];
  const edges = weightedQuantiles(units, weights, levels);
  const bits = levels.slice(1).reduce((total, level, i) => {
    const share = level - levels[i];
    return total + share * Math.log2(share / Math.max(edges[i + 1] - edges[i], Number.EPSILON));
  }, 0);
  return Math.max(0, bits);
}

/**
 * A periodic parameter's values, shifted by whole periods to lie around their circular mean. The credible interval may
 * then extend past an end of the prior. The period is the slope dθ/du, as the prior of a periodic parameter is flat.
 */
function unwrappedValues(points: WeightedRows, axis: number): Float64Array {
  const units = columnOf(points, RowLayout.UNIT + axis);
  const values = columnOf(points, points.layout.theta + axis);
  const [low, high] = extent(units).map((u) => units.indexOf(u));
  const period = (values[high] - values[low]) / (units[high] - units[low]) || 0;
  const [sine, cosine] = [Math.sin, Math.cos].map((wave) =>
    sum(units.map((u, row) => points.weights[row] * wave(2 * Math.PI * u))),
  );
  const centre = 0.5 + Math.atan2(-sine, -cosine) / (2 * Math.PI);
  return values.map((value, row) => value - period * Math.round(units[row] - centre));
}

/** A derived quantity that is not a number somewhere in the posterior gets NaN throughout. */
export function summarisePosterior(points: WeightedRows, wrapped: readonly boolean[]): PosteriorSummary {
  const { layout, weights } = points;
  const summaries = layout.names.map((_, k) => {
    const values = wrapped[k] ? unwrappedValues(points, k) : columnOf(points, layout.theta + k);
    const moments = weightedMoments(values, weights);
    const quantiles = Number.isFinite(moments.mean)
      ? weightedQuantiles(values, weights, ONE_SIGMA_QUANTILES)
      : [NaN, NaN, NaN];
    return { ...moments, quantiles };
  });
  return {
    mean: summaries.map(({ mean }) => mean),
    stdev: summaries.map(({ stdev }) => stdev),
    median: summaries.map(({ quantiles }) => quantiles[1]),
    errlo: summaries.map(({ quantiles }) => quantiles[0]),
    errup: summaries.map(({ quantiles }) => quantiles[2]),
    information_gain_bits: Array.from({ length: layout.dimensions }, (_, k) =>
      informationGainBits(columnOf(points, RowLayout.UNIT + k), weights),
    ),
  };
}

/** The point with the highest likelihood. */
export function bestPoint(points: WeightedRows): BestPoint {
  const { layout, rows } = points;
  const logL = columnOf(points, 0);
  const at = layout.width * logL.reduce((best, value, row) => (value > logL[best] ? row : best), 0);
  return pointOfRow(layout, rows.subarray(at, at + layout.width));
}

/** One row in the form of `maximum_likelihood` in results.json. */
export function pointOfRow(layout: RowLayout, row: Float64Array): BestPoint {
  return {
    logl: row[0],
    point: [...row.subarray(layout.theta, layout.width)],
    point_untransformed: [...row.subarray(RowLayout.UNIT, layout.theta)],
  };
}
