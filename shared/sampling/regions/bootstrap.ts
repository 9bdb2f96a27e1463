// Bootstrap resamples of the live points, as bit masks. A region is sized so that, in every round, the region around
// the points that were kept also holds the points that were left out.
import type { Rng } from "../../numerics/random.js";

export const BOOTSTRAP_ROUNDS = 30;

/** A resample with replacement keeps a point with probability 1 - 1/e ≈ 81/128, which is 0.1010001 in binary. */
const KEEP_PROBABILITY_DIGITS = [1, 0, 1, 0, 0, 0, 1];

/**
 * One mask per point, in which bit b is set if round b of the bootstrap kept the point.
 *
 * All rounds are drawn at once. If a bit is set with probability p, OR with a random bit makes that (1 + p)/2, and AND
 * makes it p/2. Going through the binary digits from the last to the first thus builds up the wanted probability.
 */
export function bootstrapMasks(count: number, rng: Rng): Int32Array {
  const masks = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    let mask = 0;
    for (let digit = KEEP_PROBABILITY_DIGITS.length - 1; digit >= 0; digit--)
      mask = KEEP_PROBABILITY_DIGITS[digit] ? mask | rng.bits() : mask & rng.bits();
    masks[i] = mask & (2 ** BOOTSTRAP_ROUNDS - 1);
  }
  return masks;
}
