import { LaplaceSampling } from "./laplace/laplace-sampler.js";
import { EnsembleMcmc } from "./mcmc/mcmc-sampler.js";
import { NestedSampling } from "./nested/nested-sampler.js";
import type { Sampler, SamplerContext } from "./sampler.js";
import { IndependentRuns, StepCalibration } from "./series.js";
import type { Settings } from "./settings.js";

export function createSampler(context: SamplerContext, settings: Settings): Sampler {
  const create = (own: Settings): Sampler => createSampler(context, own);
  if (settings.repeats > 1) return new IndependentRuns(context, create, settings);
  switch (settings.method) {
    case "nested":
      return settings.calibrateSteps
        ? new StepCalibration(context, create, settings)
        : new NestedSampling(context, settings);
    case "mcmc":
      return new EnsembleMcmc(context, settings);
    case "laplace":
      return new LaplaceSampling(context, settings);
  }
}
