// Convergence tests on one parameter, given as one series per walker.
import { concatenate, countBelow, standardDeviation, sum } from "../../numerics/arrays.js";
import { normalQuantile } from "../../numerics/special.js";

/** Sokal's window: the sum of autocorrelations stops at this many times the estimate so far. */
const SOKAL_WINDOW = 5;
/** A series that needs more lags than this is thinned by 2 and tried again. */
const MAX_LAGS = 64;
/** R-hat sorts its values, so the series are thinned to about this many values in all. */
const MAX_RANKED_VALUES = 2 ** 15;

const mean = (values: ArrayLike<number>): number => sum(values) / values.length;

function thinned(stride: number, series: Float64Array): Float64Array {
  return new Float64Array(Math.floor(series.length / stride)).map((_, i) => series[i * stride]);
}

/**
 * The integrated autocorrelation time, τ = 1 + 2 Σ ρ(lag), in steps of the series. A series that decorrelates slowly is
 * thinned, which is cheaper than summing over many lags.
 */
export function autocorrelationTime(walkers: readonly Float64Array[]): number {
  const centre = mean(walkers.map(mean));
  for (let stride = 1; ; stride *= 2) {
    const centred = walkers.map((series) => thinned(stride, series).map((value) => value - centre));
    const { length } = centred[0];
    const covariance = (lag: number): number => {
      let total = 0;
      for (const series of centred) for (let i = lag; i < length; i++) total += series[i] * series[i - lag];
      return total / length;
    };
    const variance = covariance(0);
    let time = 1;
    let lag = 1;
    for (; lag < Math.min(MAX_LAGS, length) && lag < SOKAL_WINDOW * time; lag++) {
      const correlation = covariance(lag) / variance;
      // With so high a correlation the window cannot close within MAX_LAGS, so go straight to the next stride.
      if (lag === 1 && correlation > 0.9 && length > MAX_LAGS) lag = MAX_LAGS;
      else time += 2 * correlation;
    }
    if (lag < MAX_LAGS || length <= MAX_LAGS) return Math.max(1, time) * stride;
  }
}

/**
 * The Gelman-Rubin statistic of series of equal `length`, stored one after another. Each value is first replaced by the
 * normal score of its rank r among all N values, Φ⁻¹((r - 3/8) / (N + 1/4)).
 */
function gelmanRubinOfRanks(values: Float64Array, length: number): number {
  const sorted = values.slice().sort();
  const scores = values.map((value) => normalQuantile((countBelow(sorted, value) + 0.625) / (values.length + 0.25)));
  const series = Array.from({ length: values.length / length }, (_, i) =>
    scores.subarray(i * length, (i + 1) * length),
  );
  const within = mean(series.map((walkerScores) => standardDeviation(walkerScores) ** 2));
  return Math.sqrt((length - 1) / length + standardDeviation(series.map(mean)) ** 2 / within);
}

/**
 * Split, rank-normalised R-hat (Vehtari et al. 2021), with each walker's series split in half. The result is the larger
 * of two: R-hat of the values, which compares locations, and of their distances from the median, which compares widths.
 */
export function rankNormalisedRhat(walkers: readonly Float64Array[]): number {
  const steps = walkers[0].length;
  const stride = Math.max(1, Math.floor(steps / Math.max(64, MAX_RANKED_VALUES / walkers.length)));
  const half = Math.floor(steps / stride / 2);
  const values = concatenate(walkers.map((series) => thinned(stride, series).subarray(0, 2 * half)));
  const median = values.slice().sort()[values.length >> 1];
  return Math.max(
    gelmanRubinOfRanks(values, half),
    gelmanRubinOfRanks(
      values.map((value) => Math.abs(value - median)),
      half,
    ),
  );
}

/**
 * Geweke's (1992) score: the mean of the first tenth minus the mean of the last half, over the standard error of that
 * difference. `time` is the autocorrelation time.
 */
export function gewekeScore(walkers: readonly Float64Array[], time: number): number {
  const steps = walkers[0].length;
  const early = concatenate(walkers.map((series) => series.subarray(0, Math.ceil(steps / 10))));
  const late = concatenate(walkers.map((series) => series.subarray(steps >> 1)));
  const varianceOfMean = (values: Float64Array): number =>
    standardDeviation(values) ** 2 * Math.min(time / values.length, 1 / walkers.length);
  return (mean(early) - mean(late)) / Math.sqrt(varianceOfMean(early) + varianceOfMean(late));
}
