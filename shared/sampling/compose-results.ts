import { bestPoint, summarisePosterior, type WeightedRows } from "./posterior.js";
import type { Results } from "./results.js";
import type { Ending, SamplerContext } from "./sampler.js";
import type { Settings } from "./settings.js";

/**
 * Builds the contents of results.json, with its keys in a fixed order. The values that every method shares are computed
 * from the weighted points; `methodResults` adds to them or overrides them.
 */
export function composeResults(
  points: WeightedRows,
  { method, seed }: Settings,
  context: SamplerContext,
  ending: Ending,
  methodResults: Partial<Results> & Pick<Results, "ess" | "warnings">,
): Results {
  // The order of these keys is their order in results.json, whichever of them the method overrides.
  const defaults: Omit<Results, "warnings"> = {
    niter: points.weights.length,
    logz: NaN,
    logzerr: NaN,
    logz_bs: NaN,
    logz_single: methodResults.logz ?? NaN,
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
  return { ...defaults, ...methodResults, converged: !ending.stoppedEarly && (methodResults.converged ?? true) };
}
