import type { StepSampler } from "./step-sampler.js";

/**
 * Each step proposes a Gaussian jump along a direction. A jump out of the contour or cube is rejected, and still
 * counts.
 */
export const metropolis: StepSampler = {
  initialScale: 2,
  targetAcceptance: 0.45,
  callsPerStep: 1,
  defaultSteps: (dimensions) => Math.max(60, 12 * dimensions),

  *walk(chain) {
    const { rng, position, proposal, scale } = chain;
    const direction = new Float64Array(position.length);
    for (let step = 0; step < chain.steps; step++) {
      chain.direction(step, direction);
      const along = scale * rng.normal();
      for (let k = 0; k < position.length; k++) proposal[k] = position[k] + along * direction[k];
      yield;
    }
  },
};
