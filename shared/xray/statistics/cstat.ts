import { mapLanes } from "../../kernel/kernel.js";
import { pick, sum } from "../../numerics/arrays.js";
import { deviance, mergeEmptyBins, saturatedLogLikelihood } from "./poisson.js";
import type { Statistic } from "./statistic.js";

export interface CstatData {
  readonly kind: "cstat" | "cash";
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
    filled,
    signalToNoise: Math.sqrt(sum(counts)),
    logLikelihoodOffset: saturatedLogLikelihood(counts),

    term: (bin, mu) => (mu < 0 ? Infinity : 2 * deviance(counts[bin], mu)),

    derivatives(bin, mu, out) {
      out[0] = 2 * (1 - counts[bin] / mu);
      out[1] = (2 * counts[bin]) / (mu * mu);
    },

    prepare(kernel) {
      const observed = kernel.grid(pick(counts, filled));
      return ({ rows: model, leastInput, total }) => {
        const { sums, least } = kernel.poissonDeviance(model, observed);
        // The fold drops up to 1e-18 of the total, and 2e-20 counts per energy bin: next to nothing, above this level.
        return mapLanes(sums, (half, lane) =>
          leastInput[lane] >= 0 && least[lane] > 1e-12 + 1e-14 * total[lane]
            ? 2 * (half + kernel.read(model, filled.length, lane))
            : NaN,
        );
      };
    },
  };
}

/** 2 Σ (μ - S ln μ) (Cash 1979), which is cstat and a constant. */
export function cash(data: CstatData): Statistic {
  const base = cstat(data);
  const constants = data.counts.map((counts) => (counts > 0 ? 2 * counts * (1 - Math.log(counts)) : 0));
  const constant = sum(constants);
  return {
    ...base,
    logLikelihoodOffset: base.logLikelihoodOffset + constant / 2,
    term: (bin, mu) => base.term(bin, mu) + constants[bin],
    prepare(kernel) {
      const compare = base.prepare(kernel);
      return (folded) => compare(folded).map((own) => own + constant);
    },
  };
}
