// A distance or redshift as every command reads it: a number, a value with errors, or a distribution written as a prior.
import { InputError } from "../errors.js";
import { normalCdf, normalQuantile } from "../numerics/special.js";
import { type ParsedInterval, parseInterval, type QuantityParser } from "../value-with-errors.js";
import { ONE_SIGMA_QUANTILES } from "./posterior.js";
import { parsePrior, quantileFunction } from "./priors.js";

export interface UncertainValue extends ParsedInterval {
  /** The quantile function of a distribution that a value and two errors do not describe, such as uniform(14, 16). */
  readonly quantile?: (probability: number) => number;
}

/** "name(…)", except for "gaussian(15.1, 0.4)", which is 15.1 ± 0.4, and for a value with its errors in brackets. */
const DISTRIBUTION = /^\s*(?!(gaussian|normal)\s*\([^,]*,[^,]*$)[a-z][a-z_-]*\s*\(.*\)\s*$/is;

/** The median and errors of a distribution, with the distribution itself. */
export function fromQuantileFunction(quantile: (probability: number) => number): UncertainValue {
  const [lo, value, hi] = ONE_SIGMA_QUANTILES.map((probability) => quantile(probability));
  return { value, loErr: value - lo, hiErr: hi - value, quantile };
}

/** Reads a quantity that cannot be negative: any form of `parseInterval`, or any prior. Show the result's `warning`. */
export function parseUncertainValue(input: unknown, parser: QuantityParser): UncertainValue {
  if (typeof input !== "string" || !DISTRIBUTION.test(input)) return parseInterval(input, parser);
  const prior = parsePrior(input, [0, Infinity]);
  if (prior.lower < 0) throw new InputError(`${input} reaches below 0. Raise its lower limit.`);
  return fromQuantileFunction(quantileFunction(prior));
}

function truncatedBelow(quantile: (probability: number) => number, floor: number): (probability: number) => number {
  if (quantile(0) >= floor) return quantile;
  // Bisection finds the mass below the floor.
  let massBelowFloor = 0;
  for (let step = 0.5; step > Number.EPSILON; step /= 2)
    if (quantile(massBelowFloor + step) < floor) massBelowFloor += step;
  return (probability) => quantile(massBelowFloor + probability * (1 - massBelowFloor));
}

/**
 * The quantile function of a value with errors: value + z × the error on z's side, for a standard normal z, so that the
 * three stated percentiles hold. The distribution is truncated below at `floor`. Within one sigma the two sides are
 * blended, so that the density has no jump, unless the errors differ by a factor of 3 or more.
 */
export function quantileOfValue(uncertain: UncertainValue, floor = 0): (probability: number) => number {
  const { value, loErr, hiErr, quantile } = uncertain;
  if (quantile) return truncatedBelow(quantile, floor);
  const massBelowFloor = loErr > 0 ? normalCdf((floor - value) / loErr) : 0;
  const isBlended = loErr < 3 * hiErr && hiErr < 3 * loErr && value - loErr > floor;
  return (probability) => {
    const z = normalQuantile(massBelowFloor + probability * (1 - massBelowFloor));
    const smoothAbsZ = isBlended && z * z < 1 ? (z * z * (3 - z * z)) / 2 : Math.abs(z);
    return value + (z * (hiErr + loErr) + smoothAbsZ * (hiErr - loErr)) / 2;
  };
}
