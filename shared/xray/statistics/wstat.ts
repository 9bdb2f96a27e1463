import { prepareProfiledDeviance } from "../../kernel/profiled-deviance.js";
import { pick, sum } from "../../numerics/arrays.js";
import { deviance, mergeEmptyBins, saturatedLogLikelihood } from "./poisson.js";
import { MAX_SQUARABLE_COUNTS, type Statistic } from "./statistic.js";

/** Larger model counts could overflow in `bestBackground`, and count as impossible. */
const MAX_MODEL_COUNTS = 1e290;

export interface WstatData {
  readonly kind: "wstat";
  readonly counts: Float64Array;
  readonly backgroundCounts: Float64Array;
  /** α: the background expected in the source region, per count expected in the background spectrum. */
  readonly backgroundScale: Float64Array;
}

/** The b ≥ 0 that minimises D(S, μ + αb) + D(B, b). The cases S = 0 and B = 0 follow from it exactly. */
export function bestBackground(source: number, background: number, alpha: number, mu: number): number {
  const m = (mu * (1 + alpha)) / alpha;
  const q = source + background - m;
  // hypot is slow, and needed only where a square would overflow.
  const root =
    m < MAX_SQUARABLE_COUNTS ? Math.sqrt(q * q + 4 * background * m) : Math.hypot(q, 2 * Math.sqrt(background * m));
  return (q >= 0 ? (q + root) / 2 : (2 * background * m) / (root - q)) / (1 + alpha);
}

/** The Poisson statistic with each bin's background profiled out (Wachter, Leach & Kellogg 1979). */
export function wstat({ counts, backgroundCounts, backgroundScale }: WstatData): Statistic {
  const { filled, rows } = mergeEmptyBins(counts);
  return {
    rows,
    filled,
    signalToNoise: Math.sqrt(sum(counts)),
    logLikelihoodOffset: saturatedLogLikelihood(counts) + saturatedLogLikelihood(backgroundCounts),

    term(bin, mu) {
      if (mu < 0 || mu > MAX_MODEL_COUNTS) return Infinity;
      const alpha = backgroundScale[bin];
      const b = bestBackground(counts[bin], backgroundCounts[bin], alpha, mu);
      return 2 * (deviance(counts[bin], mu + alpha * b) + deviance(backgroundCounts[bin], b));
    },

    // The statistic is stationary in b at the best b, so the first derivative is the partial one by μ. In the second,
    // the inverse curvatures of the source and the background term add.
    derivatives(bin, mu, out) {
      const source = counts[bin];
      const background = backgroundCounts[bin];
      const alpha = backgroundScale[bin];
      const b = bestBackground(source, background, alpha, mu);
      const total = mu + alpha * b;
      out[0] = 2 * (1 - source / total);
      out[1] = 2 / ((total * total) / source + (b > 0 ? (alpha * b) ** 2 / background : 0));
    },

    prepare(kernel) {
      // With S = 0 the term is μ + B ln(1 + α).
      const emptyBinsTerm = counts.reduce(
        (total, source, bin) => total + (source > 0 ? 0 : backgroundCounts[bin] * Math.log1p(backgroundScale[bin])),
        0,
      );
      const halfStatistic = prepareProfiledDeviance(
        kernel,
        pick(counts, filled),
        pick(backgroundCounts, filled),
        pick(backgroundScale, filled),
      );
      return ({ rows: model, minInput: leastInput }) =>
        halfStatistic(model).map((half, lane) =>
          leastInput[lane] >= 0 ? 2 * (half + kernel.read(model, filled.length, lane) + emptyBinsTerm) : NaN,
        );
    },
  };
}
