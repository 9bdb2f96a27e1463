// What every method reports of its weighted points. Keys are UltraNest's, so that scripts written for it work.
import { columnOfRows, extent, sum } from "../numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../numerics/weighted.js";
import { RowLayout } from "./problem.js";

/** The shares of a normal distribution below -1, 0 and +1 sigma. */
export const ONE_SIGMA_QUANTILES = [0.158655, 0.5, 0.841345] as const;

export interface WeightedRows {
  readonly layout: RowLayout;
  readonly rows: Float64Array;
  /** They sum to 1. */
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

/** One position of the row, for every point. */
export function columnOf({ layout, rows }: WeightedRows, offset: number): Float64Array {
  return columnOfRows(rows, layout.width, offset);
}

/** Σ p log₂(p / width) over slices of equal weight, with narrow ones in the tails. The prior is flat in u. */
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
 * A periodic parameter's values, moved by whole periods to lie around their circular mean. Its interval may then
 * reach past an end of the prior. The period is read off the points, as the prior of a periodic parameter is flat.
 */
function unwrapped(points: WeightedRows, axis: number): Float64Array {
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
  const each = layout.names.map((_, k) => {
    const values = wrapped[k] ? unwrapped(points, k) : columnOf(points, layout.theta + k);
    const moments = weightedMoments(values, weights);
    const quantiles = Number.isFinite(moments.mean)
      ? weightedQuantiles(values, weights, ONE_SIGMA_QUANTILES)
      : [NaN, NaN, NaN];
    return { ...moments, quantiles };
  });
  return {
    mean: each.map(({ mean }) => mean),
    stdev: each.map(({ stdev }) => stdev),
    median: each.map(({ quantiles }) => quantiles[1]),
    errlo: each.map(({ quantiles }) => quantiles[0]),
    errup: each.map(({ quantiles }) => quantiles[2]),
    information_gain_bits: Array.from({ length: layout.dimensions }, (_, k) =>
      informationGainBits(columnOf(points, RowLayout.UNIT + k), weights),
    ),
  };
}

export function bestPoint(points: WeightedRows): BestPoint {
  const { layout, rows } = points;
  const logL = columnOf(points, 0);
  const at = layout.width * logL.reduce((best, value, row) => (value > logL[best] ? row : best), 0);
  return {
    logl: rows[at],
    point: [...rows.subarray(at + layout.theta, at + layout.width)],
    point_untransformed: [...rows.subarray(at + RowLayout.UNIT, at + layout.theta)],
  };
}
