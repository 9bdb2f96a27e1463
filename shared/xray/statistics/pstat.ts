import { UNIT_LANES } from "../../kernel/kernel.js";
import { pick, sum } from "../../numerics/arrays.js";
import { cstat, type CstatData } from "./cstat.js";
import { deviance, mergeEmptyBins } from "./poisson.js";
import type { Statistic } from "./statistic.js";

export interface PstatData extends Omit<CstatData, "kind"> {
  readonly kind: "pstat";
  /** αB: the background counts expected in the source region, which are taken to be exact. */
  readonly scaledBackground: Float64Array;
}

/** 2 Σ D(S, μ + αB) */
export function pstat({ counts, scaledBackground }: PstatData): Statistic {
  const base = cstat({ kind: "cstat", counts });
  const { filled } = mergeEmptyBins(counts);
  return {
    ...base,
    term: (bin, mu) => (mu < 0 ? Infinity : 2 * deviance(counts[bin], mu + scaledBackground[bin])),
    derivatives: (bin, mu, out) => base.derivatives!(bin, mu + scaledBackground[bin], out),

    prepare(kernel) {
      const backgroundInEmptyBins = sum(scaledBackground.filter((_, bin) => counts[bin] === 0));
      const background = kernel.grid([...pick(scaledBackground, filled), backgroundInEmptyBins]);
      const evaluateCstat = base.prepare(kernel);
      return (folded) => {
        kernel.add({ ...folded.rows, length: background.length }, kernel.outer(background, UNIT_LANES));
        return evaluateCstat(folded);
      };
    },
  };
}
