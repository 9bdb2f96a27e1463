// Weighted draws from a mixture, and what is read off them.
import { concatenate, extent, standardDeviation, sum } from "../../numerics/arrays.js";
import type { Rng } from "../../numerics/random.js";
import { effectiveSampleSize } from "../../numerics/weighted.js";
import type { WeightedRows } from "../posterior.js";
import { logPrior, type Mixture } from "./mixture.js";
import type { NormalSpace } from "./normal-space.js";
import { paretoShape } from "./pareto.js";

const MAX_PARETO_SHAPE = 0.7;
/** In means. */
export const MILD_WEIGHT = 5;

export interface Draws {
  readonly points: readonly Float64Array[];
  readonly rows: Float64Array;
  /** ln(likelihood × prior / mixture) */
  readonly logWeights: Float64Array;
}

export interface Weighed {
  /** As shares of the largest. */
  readonly weights: Float64Array;
  readonly logZ: number;
  readonly logZError: number;
  readonly ess: number;
}

export async function drawFrom(space: NormalSpace, mixture: Mixture, count: number, rng: Rng): Promise<Draws> {
  const points = Array.from({ length: count }, () => mixture.draw(rng));
  const rows = await space.rowsAt(points);
  const width = rows.length / count;
  const logWeights = Float64Array.from(
    points,
    (point, i) => rows[i * width] + logPrior(point) - mixture.logDensity(point),
  );
  return { points, rows, logWeights };
}

/** The mean weight is Z. `power` below 1 tempers the weights. */
export function weigh(draws: readonly Draws[], power = 1): Weighed {
  const logWeights = concatenate(draws.map((own) => own.logWeights));
  const [, highest] = extent(logWeights);
  const weights = logWeights.map((logWeight) => Math.exp(power * (logWeight - highest)) || 0);
  const mean = sum(weights) / weights.length;
  const logZError = standardDeviation(weights) / Math.sqrt(weights.length) / mean;
  return { weights, logZ: highest + Math.log(mean), logZError, ess: effectiveSampleSize(weights) || 0 };
}

/** A tail that is heavy in shape does no harm while even its largest weight is within a few times the mean. */
export function judgeTail({ weights }: Weighed): { shape: number; isReliable: boolean } {
  const shape = paretoShape(weights);
  return { shape, isReliable: shape <= MAX_PARETO_SHAPE || weights.length / sum(weights) < MILD_WEIGHT };
}

/** H = Σ w (ln L - ln Z), in nats. */
export function informationOf({ layout, rows, weights }: WeightedRows, logZ: number): number {
  const terms = weights.map((weight, row) => (weight > 0 ? weight * (rows[row * layout.width] - logZ) : 0));
  return Math.max(0, sum(terms));
}
