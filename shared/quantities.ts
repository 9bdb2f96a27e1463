// Numbers with units, and yes or no, as people write them.
import { InputError } from "./errors.js";
import { parseNumber } from "./text.js";

/** The pattern of a number without a sign. */
export const UNSIGNED_NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`;

export type Mapping = Readonly<Record<string, unknown>>;
export type Entry = readonly [key: string, value: unknown];
/** The size of each unit, in terms of the first. A bare number is in the first unit. */
export type Units = Readonly<Record<string, number>>;

export const DAYS: Units = { days: 1, day: 1, d: 1, hours: 1 / 24, h: 1 / 24, years: 365.25, yr: 365.25 };

/** Whether the value is a set of "key: value" lines. A Date is an object too, but counts as a single value. */
export const isMapping = (value: unknown): value is Mapping =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** A value as a message shows it: a number bare, and anything else as JSON. */
export const quoted = (value: unknown): string => (typeof value === "number" ? String(value) : JSON.stringify(value));

/** A finite number, which may be followed by one of `units`, as in "50 kpc". */
export function parseQuantity(input: unknown, units: Units = {}): number {
  const text = String(input).trim();
  const unit = Object.keys(units).find((name) => text.toLowerCase().endsWith(name.toLowerCase()));
  const bareNumber = typeof input === "number" ? input : parseNumber(text);
  const value = bareNumber ?? (unit ? (parseNumber(text.slice(0, -unit.length)) ?? NaN) * units[unit] : NaN);
  if (Number.isFinite(value) && typeof input !== "object") return value;
  const [baseUnit] = Object.keys(units);
  throw new InputError(
    `${quoted(input)} is not a number${baseUnit ? ` of ${baseUnit}` : ""}. Write it as 15.1 or 1e4.`,
  );
}

export function parsePositive(input: unknown, units?: Units): number {
  const value = parseQuantity(input, units);
  if (value > 0) return value;
  throw new InputError(`${quoted(input)} must be above 0.`);
}

/** Undefined for a word that is neither. */
export function parseYesOrNo(word: string): boolean | undefined {
  if (/^(true|yes|y|t|on|1(\.0*)?)$/i.test(word)) return true;
  return /^(false|no|n|f|off|0(\.0*)?)$/i.test(word) ? false : undefined;
}

export function parseBoolean(input: unknown): boolean {
  const value = parseYesOrNo(String(input));
  if (value !== undefined) return value;
  throw new InputError(`${quoted(input)} is neither true nor false. Write one of those.`);
}
