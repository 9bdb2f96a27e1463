import type { StepSampler } from "./step-sampler.js";

/** A normal jump along a direction. One that leaves the contour or the cube is a step spent standing still. */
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
