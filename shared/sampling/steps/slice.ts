import type { StepSampler } from "./step-sampler.js";

const MAX_SHRINKS = 60;

/**
 * Slice sampling by shrinkage (Neal 2003, section 4.2): an interval is placed at random around the current point, and
 * shrunk to each rejected draw. That is exact for any interval, even if the slice is in several pieces. The interval is
 * tuned to be wider than the slice, so there is no stepping out, which saves two likelihood calls a step.
 */
export const slice: StepSampler = {
  initialScale: 10,
  targetAcceptance: 0.42,
  callsPerStep: 2.4,
  defaultSteps: (dimensions) => Math.max(16, 3 * dimensions),

  *walk(chain) {
    const { rng, position, proposal, scale } = chain;
    const direction = new Float64Array(position.length);
    for (let step = 0; step < chain.steps; step++) {
      chain.direction(step, direction);
      let lower = -scale * rng.uniform();
      let upper = lower + scale;
      for (let shrinks = 0; shrinks < MAX_SHRINKS; shrinks++) {
        const along = lower + (upper - lower) * rng.uniform();
        for (let k = 0; k < position.length; k++) proposal[k] = position[k] + along * direction[k];
        if (yield) break;
        if (along < 0) lower = along;
        else upper = along;
      }
    }
  },
};
