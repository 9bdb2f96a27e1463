import { unwhiten } from "../../numerics/linear-algebra.js";
import type { StepSampler } from "./step-sampler.js";

/** A step is a flight of this many moves; then the velocity is drawn anew. */
const MOVES_PER_FLIGHT = 4;

/** Mirrors a whitened velocity in the plane with the given normal, which is in the cube's coordinates. */
function reflect(velocity: Float64Array, normal: Float64Array, factor: Float64Array): void {
  const size = velocity.length;
  const whitened = normal.map((_, k) => normal.reduce((total, part, i) => total + factor[i * size + k] * part, 0));
  const length = Math.hypot(...whitened);
  const along = whitened.reduce((total, part, k) => total + (part / length) * velocity[k], 0);
  // With no usable normal, go back the way we came.
  for (let k = 0; k < size; k++)
    velocity[k] = Number.isFinite(along) ? velocity[k] - (2 * along * whitened[k]) / length : -velocity[k];
}

/**
 * Reflective Hamiltonian motion (Skilling's Galilean Monte Carlo, 2012). A move that lands outside is mirrored
 * there and carried on; if it is still outside, the chain stays and turns round. Each case is reversible and keeps
 * volumes, so a poor gradient costs efficiency but brings no bias.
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
      for (let move = 0; move < MOVES_PER_FLIGHT; move++) {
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
