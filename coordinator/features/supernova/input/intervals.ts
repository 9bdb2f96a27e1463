// Values with errors, as people write them.
import * as z from "zod";
import { InputError, withErrorPrefix } from "../../../../shared/errors.js";
import { declareKey, resolveAliases } from "../../../../shared/schema.js";
import { exactValue, type Interval } from "../../../../shared/supernova/measurement.js";
import { MIN_OBSERVATION_MJD, parseMjd } from "./dates.js";
import { DAYS, isMapping, type Mapping, parseQuantity, quoted, type Units, UNSIGNED_NUMBER } from "./values.js";

/** How the numbers of one kind of quantity are read. The two functions differ for a date, whose errors are in days. */
export interface QuantityParser {
  readonly isDate: boolean;
  value(input: unknown): number;
  error(input: unknown): number;
}

function parserWithUnits(units: Units): QuantityParser {
  const parse = (input: unknown): number => parseQuantity(input, units);
  return { isDate: false, value: parse, error: parse };
}

export const NUMBER_PARSER = parserWithUnits({});
export const MPC_PARSER = parserWithUnits({ Mpc: 1, kpc: 1e-3, Gpc: 1e3, pc: 1e-6 });
export const DATE_PARSER: QuantityParser = { ...parserWithUnits(DAYS), isDate: true, value: parseMjd };

/** The keys of { value: 15.1, lo_err: 0.3, hi_err: 0.5 }. Their types depend on the quantity and on `unit`. */
const INTERVAL_KEYS = {
  value: declareKey(
    z.unknown(),
    "mjd",
    "date",
    "mpc",
    "z",
    "redshift",
    "distance",
    "median",
    "mean",
    "best",
    "val",
    "time",
  ),
  err: declareKey(z.unknown(), "error", "errors", "errs", "sigma", "uncertainty", "unc", "sd", "std", "pm"),
  lo_err: declareKey(
    z.unknown(),
    "lo",
    "low",
    "lower",
    "minus",
    "down",
    "err_lo",
    "err_low",
    "error_lo",
    "error_low",
    "lo_error",
    "low_err",
    "lower_err",
    "lower_error",
    "err_minus",
  ),
  hi_err: declareKey(
    z.unknown(),
    "hi",
    "high",
    "upper",
    "plus",
    "up",
    "err_hi",
    "err_high",
    "err_up",
    "error_hi",
    "error_high",
    "hi_error",
    "high_err",
    "upper_err",
    "upper_error",
    "err_plus",
  ),
  unit: declareKey(z.unknown(), "units"),
};

/** "gaussian(15.1, 0.4)" */
const GAUSSIAN = /^(?:gaussian|normal)\s*\(([^,]*),([^,]*)\)$/i;
/** "15.1 ± 0.4 Mpc": the value, the error and the unit. */
const SYMMETRIC = new RegExp(String.raw`^\(?(.*?)[\s(]*±\s*(${UNSIGNED_NUMBER})[\s)]*([a-z]*)\)?$`, "i");
const SIGNED_ERROR = String.raw`([-+])\s*(${UNSIGNED_NUMBER})`;
/**
 * "15.1 +0.5 -0.3 Mpc": the value, two errors with their signs, and the unit. The date 2014-01-01 also ends in two signed
 * numbers, so a minus may follow the value directly only if the value is a plain number.
 */
const ASYMMETRIC = new RegExp(
  String.raw`^\(?(.*?\S)(?:[\s(]+|(?=\+)|(?<=^[\d.]+))${SIGNED_ERROR}[\s,/]*${SIGNED_ERROR}[\s)]*([a-z]*)\)?$`,
  "i",
);

/**
 * Gives a value its `errors`: one for both sides, or the lower and then the upper, unless signs say otherwise, as in
 * [+0.5, -0.3]. With `mayBeBounds`, two numbers that enclose the value closely, as 14 and 17 do 15, are the interval's ends.
 */
export function attachErrors(value: number, errors: unknown, parser: QuantityParser, mayBeBounds = false): Interval {
  if (isMapping(errors)) return parseInterval({ ...errors, value }, { ...parser, isDate: false, value: () => value });
  const parts = [errors].flat(2);
  if (parts.length < 1 || parts.length > 2)
    throw new InputError(`${quoted(errors)} is not one error or two. Give one, or the lower and the upper.`);
  const areDates = mayBeBounds && parser.isDate && parts.every((part) => /^\d{4}-\d/.test(String(part)));
  const [first, second = first] = parts.map((part) => (areDates ? parseMjd(part) : parser.error(part)));
  const areBounds = mayBeBounds && first > value / 2 && first <= value && second >= value;
  if (areBounds) return { value, loErr: value - first, hiErr: second - value };
  if (parser.isDate && Math.max(first, second) > MIN_OBSERVATION_MJD)
    throw new InputError(
      `${quoted(errors)} are neither errors in days nor dates around the value. Give errors in days.`,
    );
  const [lo, hi] = first >= 0 && second < 0 ? [second, first] : [first, second];
  return { value, loErr: Math.abs(lo), hiErr: Math.abs(hi) };
}

function intervalFromText(input: string, parser: QuantityParser): Interval {
  // LaTeX, such as $15.1^{+0.5}_{-0.3}$, is reduced to plain text.
  const text = input
    .replace(/\\pm|\+\s*\/?\s*-/g, "±")
    .replace(/[${}^_]/g, " ")
    .trim();
  // A unit after the errors is the value's too, unless the value is a date or has a unit already.
  const parseValue = (value: string, unit: string): number =>
    parser.value(parser.isDate || /[a-z]\s*$/i.test(value) ? value : value + unit);

  const gaussian = GAUSSIAN.exec(text);
  if (gaussian) return attachErrors(parser.value(gaussian[1]), gaussian[2].trim(), parser);
  const symmetric = SYMMETRIC.exec(text);
  if (symmetric) {
    const [, value, error, unit] = symmetric;
    return attachErrors(parseValue(value, unit), error + unit, parser);
  }
  const asymmetric = ASYMMETRIC.exec(text);
  if (asymmetric) {
    const [, value, firstSign, first, secondSign, second, unit] = asymmetric;
    if (firstSign !== secondSign) {
      const errors = firstSign === "-" ? [first, second] : [second, first];
      const [loErr, hiErr] = errors.map((error) => parser.error(error + unit));
      return { value: parseValue(value, unit), loErr, hiErr };
    }
  }
  return exactValue(parser.value(input));
}

function intervalFromMapping(mapping: Mapping, parser: QuantityParser): Interval {
  const { err, lo_err: lo, hi_err: hi, unit, ...keys } = resolveAliases(INTERVAL_KEYS, Object.entries(mapping));
  if (keys.value === undefined)
    throw new InputError('it has no "value". Write { value: 15.1, lo_err: 0.3, hi_err: 0.5 }.');
  const withUnit = (number: unknown): unknown => (unit && !parser.isDate ? `${number} ${unit}` : number);
  const value = withErrorPrefix("value", () => parser.value(withUnit(keys.value)));
  if (lo === undefined && hi === undefined) {
    if (err === undefined) return exactValue(value);
    return attachErrors(value, isMapping(err) ? err : [err].flat().map(withUnit), parser);
  }
  if (lo === undefined || hi === undefined || err !== undefined)
    throw new InputError('give "err", or both "lo_err" and "hi_err".');
  // Keys such as "lower" and "upper" may hold the interval's ends. Keys such as "lo_err" or "minus" cannot.
  const mayBeBounds = !Object.keys(mapping).some((key) => /err|minus/i.test(key));
  return attachErrors(value, [lo, hi].map(withUnit), parser, mayBeBounds);
}

/** Reads 15.1, "15.1 ± 0.4", "15.1 +0.5 -0.3", [15.1, 0.3, 0.5] or { value: 15.1, lo_err: 0.3, hi_err: 0.5 }. */
export function parseInterval(input: unknown, parser: QuantityParser): Interval {
  if (typeof input === "string") return intervalFromText(input, parser);
  if (isMapping(input)) return intervalFromMapping(input, parser);
  const [value, ...errors]: unknown[] = Array.isArray(input) ? input : [input];
  return errors.length > 0 ? attachErrors(parser.value(value), errors, parser, true) : exactValue(parser.value(value));
}
