// How far wstat and chi-squared pull a fit away from the truth on given data, with no model of the source. A bias is in
// units of the fit's own error. It is the statistic's mean slope at the truth, over the root of its Fisher information.
import { sum } from "../../numerics/arrays.js";
import { logFactorial } from "../../numerics/special.js";
import { bestBackground } from "../statistics/wstat.js";
import type { WstatCounts } from "./measurement.js";

export interface Bias {
  /** The bias of the source's brightness. */
  readonly ofNorm: number;
  /** The largest bias that any parameter could have. */
  readonly atWorst: number;
}

/** Bins are pooled into at most this many stretches, in each of which the mean counts are taken as level. */
const MAX_STRETCHES = 16;
const MIN_STRETCH_COUNTS = 40;
/** With more background counts than this in a bin, wstat's bias is negligible. */
const AMPLE_BACKGROUND_COUNTS = 20;

/** Counts and their probabilities that stand for a Poisson distribution. A wide one is sampled twice in each sigma. */
function poissonTable(mean: number): [counts: number, probability: number][] {
  const sigma = Math.sqrt(mean);
  const step = Math.max(1, Math.floor(sigma / 2));
  const table: [number, number][] = [];
  for (let n = Math.max(0, Math.floor(mean - 6 * sigma)); n <= mean + 6 * sigma + 6; n += step)
    table.push([n, step * Math.exp(n * Math.log(mean) - mean - logFactorial(n))]);
  const total = sum(table.map(([, probability]) => probability));
  return table.map(([n, probability]) => [n, probability / total]);
}

/** The mean of d ln L / dμ = S / (μ + αb) - 1 at the true μ, where b is wstat's estimate of the background. */
function meanScore(mu: number, background: number, alpha: number): number {
  const backgrounds = poissonTable(background);
  let mean = -1;
  for (const [source, sourceProbability] of poissonTable(mu + alpha * background)) {
    if (source === 0) continue;
    for (const [counted, probability] of backgrounds)
      mean += (sourceProbability * probability * source) / (mu + alpha * bestBackground(source, counted, alpha, mu));
  }
  return mean;
}

/** The first bin of each stretch, and then the number of bins. */
function stretchEdges(counts: Float64Array): number[] {
  const perStretch = Math.max(MIN_STRETCH_COUNTS, sum(counts) / MAX_STRETCHES);
  const edges = [0];
  let pooled = 0;
  counts.forEach((count, bin) => {
    pooled += count;
    if (pooled < perStretch || bin + 1 === counts.length) return;
    edges.push(bin + 1);
    pooled = 0;
  });
  return [...edges, counts.length];
}

/**
 * wstat estimates the background of each bin from that bin alone. Where most have no background counts, it takes
 * source counts for background, or the reverse.
 */
export function wstatBias({ counts, backgroundCounts, backgroundScale }: WstatCounts): Bias {
  const edges = stretchEdges(counts);
  let [pull, information, worst] = [0, 0, 0];
  for (let k = 1; k < edges.length; k++) {
    const bins = edges[k] - edges[k - 1];
    const meanOf = (values: Float64Array): number => sum(values.subarray(edges[k - 1], edges[k])) / bins;
    const alpha = meanOf(backgroundScale);
    // No counts at all are taken as half a count, the posterior mean under Jeffreys' prior.
    const background = Math.max(meanOf(backgroundCounts), 0.5 / counts.length);
    const net = Math.max(meanOf(counts) - alpha * background, 0);
    const variance = net + alpha * (1 + alpha) * background;
    const score = background > AMPLE_BACKGROUND_COUNTS ? 0 : meanScore(net, background, alpha);
    // A source that is lost in the noise is given the shape of that noise.
    const shape = Math.max(net, Math.sqrt(variance / bins));
    pull += bins * shape * score;
    information += (bins * shape ** 2) / variance;
    worst += bins * variance * score ** 2;
  }
  return { ofNorm: Math.abs(pull) / Math.sqrt(information), atWorst: Math.sqrt(worst) };
}

/**
 * chi-squared with errors from the counts gives low counts too much weight. That lowers each bin by one count, times
 * the share of its variance that comes from the source region's counts (Humphrey, Liu & Buote 2009).
 */
export function chi2Bias(counts: Float64Array, netCounts: Float64Array, variance: Float64Array): Bias {
  let [pull, information, worst] = [0, 0, 0];
  counts.forEach((count, bin) => {
    // An empty bin would have no error at all, so it is weighed as one count.
    const binVariance = Math.max(variance[bin], 1);
    const shift = Math.min(1, Math.max(count, 1) / binVariance);
    const shape = Math.max(netCounts[bin], 0);
    pull += (shape * shift) / binVariance;
    information += shape ** 2 / binVariance;
    worst += shift ** 2 / binVariance;
  });
  return { ofNorm: pull / Math.sqrt(information) || 0, atWorst: Math.sqrt(worst) };
}
