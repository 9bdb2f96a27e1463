import type { Rng } from "../../numerics/random.js";

export const BOOTSTRAP_ROUNDS = 30;

/** Resamples the points with replacement, once per round. Bit b of a point's mask says that round b kept it. */
export function bootstrapMasks(count: number, rng: Rng): Int32Array {
  const masks = new Int32Array(count);
  for (let round = 0; round < BOOTSTRAP_ROUNDS; round++) {
    for (let draw = 0; draw < count; draw++) masks[Math.floor((rng.bits() >>> 0) * 2 ** -32 * count)] |= 1 << round;
  }
  return masks;
}
