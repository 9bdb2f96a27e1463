// A distance or redshift as every command reads it: a number, a value with errors, or a distribution written as a prior.
import { InputError } from "../errors.js";
import { asymmetricQuantile, invertQuantile } from "../numerics/asymmetric-normal.js";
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
  const massBelowFloor = invertQuantile(quantile)(floor);
  return (probability) => quantile(massBelowFloor + probability * (1 - massBelowFloor));
}

/** The quantile function of a value with errors, or of a distribution, truncated below at `floor`. */
export function quantileOfValue(uncertain: UncertainValue, floor = 0): (probability: number) => number {
  const { quantile } = uncertain;
  return quantile
    ? truncatedBelow(quantile, floor)
    : asymmetricQuantile({ ...uncertain, lower: floor, upper: Infinity });
}
