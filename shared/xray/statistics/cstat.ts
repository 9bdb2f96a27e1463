import { pick, sum } from "../../numerics/arrays.js";
import { deviance, mergeEmptyBins, saturatedLogLikelihood } from "./poisson.js";
import type { Statistic } from "./statistic.js";

export interface CstatData {
  readonly kind: "cstat";
  readonly counts: Float64Array;
}

/**
 * 2 Σ D(S, μ) (Cash 1979, less its value for a perfect model). There is no floor under μ: a model that gives
 * fewer than no counts, or none where some were seen, is impossible, and its statistic is Infinity.
 */
export function cstat({ counts }: CstatData): Statistic {
  const { filled, rows } = mergeEmptyBins(counts);
  return {
    rows,
    signalToNoise: Math.sqrt(sum(counts)),
    logLikelihoodOffset: saturatedLogLikelihood(counts),

    exact: (model) => 2 * model.reduce((total, mu, bin) => total + (mu < 0 ? Infinity : deviance(counts[bin], mu)), 0),

    prepare(kernel) {
      const observed = kernel.grid(pick(counts, filled));
      return ({ rows: model, leastInput, total }) => {
        const { sums, least } = kernel.poissonDeviance(model, observed);
        // The fold drops up to 1e-18 of the total, and 2e-20 counts per energy bin: next to nothing, above this level.
        return sums.map((half, lane) =>
          leastInput[lane] >= 0 && least[lane] > 1e-12 + 1e-14 * total[lane]
            ? 2 * (half + kernel.read(model, filled.length, lane))
            : NaN,
        );
      };
    },
  };
}
