import { unwhiten } from "../../numerics/linear-algebra.js";
import type { StepSampler } from "./step-sampler.js";

/** A step is a trajectory of this many moves. The velocity is drawn anew for each step. */
const MOVES_PER_STEP = 4;

/** Reflects a velocity, in whitened coordinates, off the plane whose normal is given in the cube's coordinates. */
function reflect(velocity: Float64Array, normal: Float64Array, factor: Float64Array): void {
  const size = velocity.length;
  const whitened = normal.map((_, k) => normal.reduce((total, part, i) => total + factor[i * size + k] * part, 0));
  const length = Math.hypot(...whitened);
  const along = whitened.reduce((total, part, k) => total + (part / length) * velocity[k], 0);
  // If the normal is zero or not finite, reverse the velocity.
  for (let k = 0; k < size; k++)
    velocity[k] = Number.isFinite(along) ? velocity[k] - (2 * along * whitened[k]) / length : -velocity[k];
}

/**
 * Reflective Hamiltonian motion (Skilling's Galilean Monte Carlo, 2012). A move that lands outside the contour is
 * reflected there and continued by one more move. If that is outside too, the chain stays in place and reverses its
 * velocity. Each case is reversible and preserves volume, so a poor gradient costs efficiency but causes no bias.
 */
export const hamiltonian: StepSampler = {
  needsGradient: true,
  initialScale: 1,
  targetAcceptance: 0.6,
  callsPerStep: 6,
  defaultSteps: (dimensions) => Math.max(12, 2 * dimensions),

  *walk({ rng, steps, scale, factor, position, proposal, normal }) {
    const velocity = new Float64Array(position.length);
    for (let step = 0; step < steps; step++) {
      const speed = (scale * (0.5 + rng.uniform())) / Math.sqrt(position.length);
      for (let k = 0; k < velocity.length; k++) velocity[k] = speed * rng.normal();
      for (let move = 0; move < MOVES_PER_STEP; move++) {
        unwhiten(factor, position, velocity, proposal);
        if (yield) continue;
        const reversed = velocity.map((part) => -part);
        reflect(velocity, normal, factor);
        unwhiten(factor, proposal, velocity, proposal);
        if (!(yield)) velocity.set(reversed);
      }
    }
  },
};
