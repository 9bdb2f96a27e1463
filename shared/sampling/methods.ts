import { LaplaceSampling } from "./laplace/laplace-sampler.js";
import { EnsembleMcmc } from "./mcmc/mcmc-sampler.js";
import { NestedSampling } from "./nested/nested-sampler.js";
import { BestFit } from "./optimize/best-fit.js";
import type { Sampler, SamplerContext } from "./sampler.js";
import { IndependentRuns, StepCalibration } from "./series.js";
import type { Settings } from "./settings.js";
import type { Start } from "./start.js";
import { WarmStart } from "./warm/warm-start.js";

/**
 * Raise it with any change to the jobs that a sampler opens, or to what it recalls. A journal can be replayed only
 * by the version that wrote it; any other goes on from the run's saved state.
 */
export const PATH_VERSION = 5;

/** Whether the run is made of several, and so has no one state to go on from. */
export function isSeries(settings: Settings): boolean {
  return settings.repeats > 1 || (settings.method === "nested" && settings.calibrateSteps);
}

export function createSampler(context: SamplerContext, settings: Settings, start?: Start): Sampler {
  const member = (own: Settings): Sampler => createSampler({ ...context, checkpoint: () => {} }, own, start);
  if (settings.repeats > 1) return new IndependentRuns(context, member, settings);
  if (settings.method === "nested" && settings.calibrateSteps) return new StepCalibration(context, member, settings);
  if (start && start.kind !== "former" && (start.kind === "guess" || start.warmStart))
    return new WarmStart(context, (own, state) => createSampler(own, settings, state), settings, start);
  if (start && "calls" in start) context.budget.used = start.calls;
  switch (settings.method) {
    case "nested":
      return new NestedSampling(context, settings, start);
    case "mcmc":
      return new EnsembleMcmc(context, settings, start?.kind === "chain" ? start : undefined);
    case "optimize":
      return new BestFit(context, settings);
    case "laplace":
      return new LaplaceSampling(context, settings);
  }
}
