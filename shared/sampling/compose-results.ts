import { bestPoint, summarisePosterior, type WeightedRows } from "./posterior.js";
import type { Results } from "./results.js";
import type { Ending, SamplerContext } from "./sampler.js";
import type { Settings } from "./settings.js";

/** Results in their usual order: what follows from the points, completed by the method's `own`. */
export function composeResults(
  points: WeightedRows,
  { method, seed }: Settings,
  context: SamplerContext,
  ending: Ending,
  own: Partial<Results> & Pick<Results, "ess" | "warnings">,
): Results {
  // These fix the order of the keys in results.json, whichever of them the method gives.
  const defaults: Omit<Results, "warnings"> = {
    niter: points.weights.length,
    logz: NaN,
    logzerr: NaN,
    logz_bs: NaN,
    logz_single: own.logz ?? NaN,
    logzerr_tail: NaN,
    logzerr_bs: NaN,
    ess: NaN,
    H: NaN,
    Herr: NaN,
    posterior: summarisePosterior(points, context.problem.wrapped),
    maximum_likelihood: bestPoint(points),
    ncall: context.budget.used,
    paramnames: points.layout.names,
    logzerr_single: NaN,
    insertion_order_MWW_test: null,
    method,
    seed,
    converged: false,
    stopped_early: ending.stoppedEarly,
    stop_reason: ending.reason,
  };
  return { ...defaults, ...own, converged: !ending.stoppedEarly && (own.converged ?? true) };
}
