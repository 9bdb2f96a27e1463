// The distribution that a value with a lower and an upper error stands for.
import { normalCdf, normalQuantile } from "./special.js";

/** `loErr` and `hiErr` are the distances from the median to the 15.87th and 84.13th percentiles, before any truncation. */
export type AsymmetricNormal = Readonly<Record<"value" | "loErr" | "hiErr" | "lower" | "upper", number>>;

/**
 * The quantile function: value + z × the error on z's side, for a standard normal z, so that the three stated percentiles
 * hold. The distribution is truncated at `lower` and `upper`, which enclose the value. Within one sigma the two sides are
 * blended, so that the density has no jump, unless the errors differ by a factor of 3 or more.
 */
export function asymmetricQuantile({
  value,
  loErr,
  hiErr,
  lower,
  upper,
}: AsymmetricNormal): (probability: number) => number {
  const massBelow = loErr > 0 ? normalCdf((lower - value) / loErr) : 0;
  const massAbove = hiErr > 0 ? normalCdf((value - upper) / hiErr) : 0;
  const isBlended = loErr < 3 * hiErr && hiErr < 3 * loErr && value - loErr > lower && value + hiErr < upper;
  return (probability) => {
    const z = normalQuantile(massBelow + probability * (1 - massBelow - massAbove));
    if (Math.abs(z) === Infinity) return z < 0 ? (loErr > 0 ? lower : value) : hiErr > 0 ? upper : value;
    const smoothAbsZ = isBlended && z * z < 1 ? (z * z * (3 - z * z)) / 2 : Math.abs(z);
    return Math.min(Math.max(value + (z * (hiErr + loErr) + smoothAbsZ * (hiErr - loErr)) / 2, lower), upper);
  };
}

/** The cumulative distribution function of a quantile function, by bisection. */
export function invertQuantile(quantile: (probability: number) => number): (value: number) => number {
  return (value) => {
    let probability = 0;
    for (let step = 0.5; step > Number.EPSILON; step /= 2)
      if (quantile(probability + step) < value) probability += step;
    return probability;
  };
}
