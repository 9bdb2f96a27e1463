import type { Rng } from "../../numerics/random.js";

export const BOOTSTRAP_ROUNDS = 30;

/** The chance that a resample with replacement keeps a point, 1 - 1/e, is close to 81/128: these are its bits. */
const KEPT_SHARE_BITS = [1, 0, 1, 0, 0, 0, 1];

/** Bit b of a point's mask says that round b of the bootstrap kept it. All rounds are drawn at once, bit by bit. */
export function bootstrapMasks(count: number, rng: Rng): Int32Array {
  const masks = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    let mask = 0;
    for (let digit = KEPT_SHARE_BITS.length - 1; digit >= 0; digit--)
      mask = KEPT_SHARE_BITS[digit] ? mask | rng.bits() : mask & rng.bits();
    masks[i] = mask & (2 ** BOOTSTRAP_ROUNDS - 1);
  }
  return masks;
}
