// Values with errors, as people write them. sampling/uncertain-value.ts has the distribution that such a value stands for.
import { InputError, withErrorPrefix } from "./errors.js";
import { resolveAliases } from "./key-aliases.js";
import { isMapping, type Mapping, parseQuantity, quoted, type Units, UNSIGNED_NUMBER } from "./quantities.js";
import { formatNumber } from "./text.js";

/** A value, and its distances to the 15.87th and 84.13th percentiles. */
export interface Interval {
  readonly value: number;
  readonly loErr: number;
  readonly hiErr: number;
}

export interface ParsedInterval extends Interval {
  /** Set if the input could be read in two ways. It says how it was read, and how to write each meaning. */
  readonly warning?: string;
}

/** How the numbers of one kind of quantity are read. */
export interface QuantityParser {
  /** A date's errors are in days, and its interval's ends cannot be mistaken for errors. */
  readonly isDate: boolean;
  value(input: unknown): number;
  error(input: unknown): number;
}

export const exactValue = (value: number): Interval => ({ value, loErr: 0, hiErr: 0 });
export const hasErrors = ({ loErr, hiErr }: Interval): boolean => loErr > 0 || hiErr > 0;

function parserWithUnits(units: Units): QuantityParser {
  const parse = (input: unknown): number => parseQuantity(input, units);
  return { isDate: false, value: parse, error: parse };
}

export const NUMBER_PARSER = parserWithUnits({});
export const MPC_PARSER = parserWithUnits({ Mpc: 1, kpc: 1e-3, Gpc: 1e3, pc: 1e-6 });

/** The keys of { value: 15.1, lo_err: 0.3, hi_err: 0.5 }. Their types depend on the quantity and on `unit`. */
const INTERVAL_KEYS = {
  value: { aliases: ["mjd", "date", "mpc", "z", "redshift", "distance", "median", "mean", "best", "val", "time"] },
  err: { aliases: ["error", "errors", "errs", "sigma", "uncertainty", "unc", "sd", "std", "pm"] },
  lo_err: {
    aliases: [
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
    ],
  },
  hi_err: {
    aliases: [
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
    ],
  },
  /** The two ends, as in [14.8, 15.6]. */
  interval: { aliases: ["ends", "bounds", "range"] },
  unit: { aliases: ["units"] },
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

const shown = (number: number): string => formatNumber(number, 10);
const withErrorsText = ({ value, loErr, hiErr }: Interval): string =>
  `"${shown(value)} -${shown(loErr)} +${shown(hiErr)}"`;
const endsText = (value: number, lo: number, hi: number): string =>
  `{ value: ${shown(value)}, interval: [${shown(lo)}, ${shown(hi)}] }`;

/** Two numbers without signs: the lower and the upper error, or the interval's ends if they enclose the value closely. */
function fromErrorsOrEnds(value: number, first: number, second: number): ParsedInterval {
  const asErrors = { value, loErr: first, hiErr: second };
  if (first > value || second < value) return asErrors;
  const areEnds = first > value / 2;
  const interval = areEnds ? { value, loErr: value - first, hiErr: second - value } : asErrors;
  return {
    ...interval,
    warning:
      `${shown(first)} and ${shown(second)} could be the errors of ${shown(value)} or the ends of its interval. ` +
      `They were read as ${areEnds ? "the ends" : "errors"}, which gives ${withErrorsText(interval)}. ` +
      `Write ${withErrorsText(asErrors)} for errors, or ${endsText(value, first, second)} for the ends.`,
  };
}

/** Gives a value its `errors`: one for both sides, or the lower and then the upper, unless signs say otherwise. */
export function attachErrors(value: number, errors: unknown, parser: QuantityParser): ParsedInterval {
  if (isMapping(errors)) return parseInterval({ ...errors, value }, { ...parser, value: Number });
  const parts = [errors].flat(2);
  if (parts.length < 1 || parts.length > 2)
    throw new InputError(`${quoted(errors)} is not one error or two. Give one, or the lower and the upper.`);
  const [first, second = first] = parts.map((part) => parser.error(part));
  const [lo, hi] = first >= 0 && second < 0 ? [second, first] : [first, second];
  const interval = { value, loErr: Math.abs(lo), hiErr: Math.abs(hi) };
  if (!(first < 0 && second < 0 && first !== second)) return interval;
  return {
    ...interval,
    warning: `both errors of ${quoted(errors)} are negative. They were read as ${withErrorsText(interval)}. Write it so, with a + before the upper one.`,
  };
}

/** As `attachErrors`, for numbers that may also be the ends of the value's interval. */
function attachErrorsOrEnds(value: number, numbers: readonly unknown[], parser: QuantityParser): ParsedInterval {
  const parts = numbers.flat();
  const isUnsigned = parts.length <= 2 && parts.every((part) => !/^\s*[-+]/.test(String(part)));
  if (!isUnsigned || parts.some(isMapping)) return attachErrors(value, parts, parser);
  if (parser.isDate) {
    const areDates = parts.every((part) => /^\d{4}-\d/.test(String(part)) || Number(part) > value / 2);
    return areDates ? attachEnds(value, parts, parser) : attachErrors(value, parts, parser);
  }
  const [first, second = first] = parts.map((part) => parser.error(part));
  return fromErrorsOrEnds(value, first, second);
}

function attachEnds(value: number, ends: readonly unknown[], parser: QuantityParser): Interval {
  const [lo, hi] = ends.map((end) => parser.value(end));
  if (ends.length === 2 && lo <= value && value <= hi) return { value, loErr: value - lo, hiErr: hi - value };
  throw new InputError(
    `${quoted(ends)} are not the ends of an interval around ${shown(value)}. Give the lower end and the upper, or give errors.`,
  );
}

/** An error without a unit is in the quantity's first unit, such as Mpc, which may not be meant if the value has another. */
function withUnitWarning(interval: ParsedInterval, value: unknown, errors: readonly unknown[]): ParsedInterval {
  const isConverted = /[a-z]\s*$/i.test(String(value)) && parseFloat(String(value)) !== interval.value;
  if (!isConverted || !hasErrors(interval) || errors.flat().every((error) => /[a-z]\s*$/i.test(String(error))))
    return interval;
  return {
    ...interval,
    warning: `${quoted(value)} has a unit and its error has none, so it was read as ${withErrorsText(interval)}. Give each number its unit.`,
  };
}

/** A list or mapping that is given as text, as on the command line. Undefined for other text. */
function parseFlowText(text: string): unknown {
  if (!/^\s*[[{]/.test(text)) return undefined;
  try {
    return JSON.parse(text.replace(/[^\s,:[\]{}][^,:[\]{}]*/g, (word) => `"${word.trim().replace(/["']/g, "")}"`));
  } catch {
    return undefined;
  }
}

function intervalFromText(input: string, parser: QuantityParser): ParsedInterval {
  // LaTeX, such as $15.1^{+0.5}_{-0.3}$, is reduced to plain text.
  const text = input
    .replaceAll("−", "-")
    .replace(/\\pm|\+\s*\/?\s*-/g, "±")
    .replace(/[${}^_]/g, " ")
    .trim();
  const fromParts = (value: string, errors: readonly string[], unit = ""): ParsedInterval => {
    const withUnits = errors.map((error) => error + unit);
    if (parser.isDate) return attachErrors(parser.value(value), withUnits, parser);
    // A unit after the errors is the value's too, unless the value has one already.
    const number = parser.value(/[a-z]\s*$/i.test(value) ? value : value + unit);
    return withUnitWarning(attachErrors(number, withUnits, parser), value, withUnits);
  };

  const gaussian = GAUSSIAN.exec(text);
  if (gaussian) return fromParts(gaussian[1], [gaussian[2].trim()]);
  const symmetric = SYMMETRIC.exec(text);
  if (symmetric) return fromParts(symmetric[1], [symmetric[2]], symmetric[3]);
  const asymmetric = ASYMMETRIC.exec(text);
  if (asymmetric) {
    const [, value, firstSign, first, secondSign, second, unit] = asymmetric;
    if (firstSign !== secondSign) return fromParts(value, firstSign === "-" ? [first, second] : [second, first], unit);
  }
  return exactValue(parser.value(input));
}

function intervalFromMapping(mapping: Mapping, parser: QuantityParser): ParsedInterval {
  const keys = resolveAliases(INTERVAL_KEYS, Object.entries(mapping));
  const { err, lo_err: lo, hi_err: hi, interval: ends, unit } = keys;
  if (keys.value === undefined)
    throw new InputError('it has no "value". Write { value: 15.1, lo_err: 0.3, hi_err: 0.5 }.');
  const withUnit = (number: unknown): unknown => (unit && !parser.isDate ? `${number} ${unit}` : number);
  const value = withErrorPrefix("value", () => parser.value(withUnit(keys.value)));
  const forms = [err, lo ?? hi, ends].filter((form) => form !== undefined);
  if (forms.length > 1 || (lo === undefined) !== (hi === undefined))
    throw new InputError('give "err", or both "lo_err" and "hi_err", or "interval".');
  if (forms.length === 0) return exactValue(value);
  if (isMapping(err)) return attachErrors(value, err, parser);

  const numbers = (lo === undefined ? forms.flat() : [lo, hi]).map(withUnit);
  // Keys such as "lower" and "upper" may hold the interval's ends. Keys such as "lo_err" or "minus" cannot.
  const mayBeEnds = lo !== undefined && !Object.keys(mapping).some((key) => /err|minus/i.test(key));
  const attach = ends !== undefined ? attachEnds : mayBeEnds ? attachErrorsOrEnds : attachErrors;
  const interval = attach(value, numbers, parser);
  if (lo !== undefined && Number(hi) < 0 && Number(lo) >= 0) return withSwappedSidesWarning(interval);
  return parser.isDate ? interval : withUnitWarning(interval, withUnit(keys.value), numbers);
}

/** For errors that are named as the lower and the upper, but whose signs say the opposite. */
export function withSwappedSidesWarning(interval: Interval): ParsedInterval {
  return {
    ...interval,
    warning: `its upper error is negative, so that was read as the lower one: ${withErrorsText(interval)}. Write it so, or leave out the sign.`,
  };
}

/**
 * Reads 15.1, "15.1 ± 0.4", "15.1 +0.5 -0.3", [15.1, 0.3, 0.5], { value: 15.1, lo_err: 0.3, hi_err: 0.5 } or
 * { value: 15.1, interval: [14.8, 15.6] }.
 */
export function parseInterval(input: unknown, parser: QuantityParser): ParsedInterval {
  const content = typeof input === "string" ? (parseFlowText(input) ?? input) : input;
  if (typeof content === "string") return intervalFromText(content, parser);
  if (isMapping(content)) return intervalFromMapping(content, parser);
  const [value, ...errors]: unknown[] = Array.isArray(content) ? content : [content];
  if (errors.length === 0) return exactValue(parser.value(value));
  const interval = attachErrorsOrEnds(parser.value(value), errors, parser);
  return parser.isDate ? interval : withUnitWarning(interval, value, errors);
}
