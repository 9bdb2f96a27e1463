// What a finished pass still lacks, and where more live points would supply it.
import { indices, sum } from "../../numerics/arrays.js";
import { weightedQuantiles } from "../../numerics/weighted.js";
import { formatNumber } from "../../text.js";
import type { NestedSettings } from "../settings.js";
import type { Estimate } from "./estimate.js";

const DIVERGENCE_REPLICAS = 16;
/** Ask for a little more than the estimate, which is noisy, so that one more pass is usually the last. */
const MARGIN = 1.2;
/** Errors read off few live points are rough, so large steps are taken in stages. */
const MAX_GROWTH = 20;

/** At least `width` live points while the threshold is between `fromLogL` and `toLogL`. */
export interface Widening {
  readonly fromLogL: number;
  readonly toLogL: number;
  readonly width: number;
  readonly why: string;
}

/** Over the replicas, how far the Kullback-Leibler divergence from the whole run strays from its mean, and where. */
function worstDivergence({ replicas }: Estimate): { deviation: number; terms: Float64Array } {
  const { divergences, terms } = replicas.divergences(DIVERGENCE_REPLICAS);
  const mean = sum(divergences) / divergences.length;
  return { deviation: Math.max(...divergences.map((divergence) => Math.abs(divergence - mean))), terms };
}

/** The first goal that is not met, as a request for more live points. */
export function unmetGoal(found: Estimate, { goals }: NestedSettings): Widening | undefined {
  if (!goals) return undefined;
  const { sequence, integral, points, logZError, logZErrorBootstrap, logZErrorTail, effectiveSampleSize } = found;
  const { logL } = sequence;
  const rankAt = (weights: Float64Array, share: number): number =>
    Math.floor(weightedQuantiles(indices(logL.length), weights, [share])[0]);
  const grown = (width: number, factor: number): number => Math.ceil(width * Math.min(MARGIN * factor, MAX_GROWTH));

  if (logZError > goals.dlogz) {
    // The variance is Σ 1 / n² up to the posterior's bulk, and falls as 1 / n. Take the n that it speaks of.
    const counts = Float64Array.from(integral.liveCount.subarray(0, rankAt(points.weights, 0.5) + 1));
    const typical = sum(counts.map((n) => 1 / n)) / sum(counts.map((n) => 1 / (n * n)));
    const factor = logZErrorBootstrap ** 2 / Math.max(goals.dlogz ** 2 - logZErrorTail ** 2, 0.1 * goals.dlogz ** 2);
    const why = `the error of ln Z is ${formatNumber(logZError, 3)}, above ${goals.dlogz}`;
    return {
      fromLogL: -Infinity,
      toLogL: Infinity,
      width: grown(Math.max(typical, lastWidth(found)), Math.max(1, factor)),
      why,
    };
  }

  const across = (weights: Float64Array, factor: number, why: string): Widening => ({
    // Start below the node's own likelihood, so that a plateau there is widened too.
    fromLogL: logL[logL.indexOf(logL[rankAt(weights, 0.0025)]) - 1] ?? -Infinity,
    toLogL: logL[rankAt(weights, 0.9975)],
    width: grown(lastWidth(found), factor),
    why,
  });
  if (effectiveSampleSize < goals.minEss) {
    const why = `the effective sample size is ${Math.round(effectiveSampleSize)}, below ${goals.minEss}`;
    return across(points.weights, goals.minEss / effectiveSampleSize, why);
  }
  const { deviation, terms } = worstDivergence(found);
  if (deviation <= goals.dKL) return undefined;
  return across(
    terms,
    Math.max(1.5, (deviation / goals.dKL) ** 2),
    `the posterior is uncertain by ${formatNumber(deviation, 2)} nats, above ${goals.dKL}`,
  );
}

/** The live count in the posterior's bulk, as a harmonic mean over the weights. */
function lastWidth({ integral, points }: Estimate): number {
  return 1 / points.weights.reduce((total, weight, rank) => total + weight / integral.liveCount[rank], 0);
}
