// Keys, dates and values with errors, as people write them.
import { InputError, within } from "../../../../shared/errors.js";
import { exactly, type Interval } from "../../../../shared/supernova/measurement.js";
import { parseNumber, suggest } from "../../../../shared/text.js";

const MJD_OF_1970 = 40_587;
const JD_OF_MJD_0 = 2_400_000.5;
/** 1941. No X-ray observation is earlier, and no supernova that is followed is so many days old. */
const FIRST_MJD = 30_000;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`;

export type Mapping = Readonly<Record<string, unknown>>;
/** For each key, its other spellings, apart from those in letter case, spaces, _ and -. */
export type Spellings<Key extends string> = Readonly<Record<Key, string>>;
/** Reads a value, or the size of an error of it. */
export interface Reader {
  value(given: unknown): number;
  error(given: unknown): number;
}

export const isMapping = (value: unknown): value is Mapping =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
export const plainKey = (key: string): string => key.toLowerCase().replace(/[\s_-]/g, "");
export const shown = (value: unknown): string => (typeof value === "number" ? String(value) : JSON.stringify(value));

export function keyOf<Key extends string>(written: string, spellings: Spellings<Key>): Key | undefined {
  const keys = Object.keys(spellings) as Key[];
  return keys.find((key) => [key, ...spellings[key].split(" ")].map(plainKey).includes(plainKey(written) || "?"));
}

/** The entries under their proper keys. A key with nothing after it counts as left out. */
export function knownKeys<Key extends string>(
  entries: readonly (readonly [string, unknown])[],
  spellings: Spellings<Key>,
): Partial<Record<Key, unknown>> {
  const found: Partial<Record<Key, unknown>> = {};
  for (const [written, value] of entries) {
    const key = keyOf(written, spellings);
    if (!key) throw new InputError(`unknown key "${written}". ${suggest(written, Object.keys(spellings))}`);
    if (value === null || value === undefined) continue;
    if (key in found) throw new InputError(`"${key}" is given twice, the second time as "${written}". Keep one.`);
    found[key] = value;
  }
  return found;
}

/** `units` gives what each is worth. A number may be followed by any of them. */
export function numberIn(given: unknown, units: Readonly<Record<string, number>> = {}): number {
  const whole = typeof given === "number" ? given : parseNumber(String(given));
  const known = Object.keys(units).find((name) => String(given).trim().toLowerCase().endsWith(name.toLowerCase()));
  const value =
    whole ?? (known ? (parseNumber(String(given).trim().slice(0, -known.length)) ?? NaN) * units[known] : NaN);
  if (Number.isFinite(value) && typeof given !== "object") return value;
  const [usual] = Object.keys(units);
  throw new InputError(`${shown(given)} is not a number${usual ? ` of ${usual}` : ""}. Write it as 15.1 or 1e4.`);
}

export function positiveIn(given: unknown, units?: Readonly<Record<string, number>>): number {
  const value = numberIn(given, units);
  if (value > 0) return value;
  throw new InputError(`${shown(given)} must be above 0.`);
}

export function flagOf(given: unknown): boolean {
  if (/^(true|yes|y|t|on|1(\.0*)?)$/i.test(String(given))) return true;
  if (/^(false|no|n|f|off|0(\.0*)?)$/i.test(String(given))) return false;
  throw new InputError(`${shown(given)} is neither true nor false.`);
}

export const DAYS = { days: 1, day: 1, d: 1, hours: 1 / 24, h: 1 / 24, years: 365.25, yr: 365.25 };

function calendarMjd(text: string): number | undefined {
  const [, date, hours = "0", minutes = "0", seconds = "0", zone = ""] =
    /^(.*?)(?:(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([-+]\d\d:?\d\d)?)?\s*(?:Z|UTC?)?$/i.exec(text) ?? [];
  const [day, name] = [String.raw`(?<day>\d\d?(?:\.\d+)?)`, String.raw`(?<month>[a-z]{3,9})\.?`];
  const found = [
    String.raw`^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.]${day}$`,
    String.raw`^(?<year>\d{4})[-\s]+${name}[-\s]+${day}$`,
    String.raw`^${day}[-\s]+${name}[-,\s]+(?<year>\d{4})$`,
    String.raw`^${name}\s+${day}[,\s]+(?<year>\d{4})$`,
  ]
    .map((pattern) => new RegExp(pattern, "i").exec(date ?? "")?.groups)
    .find(Boolean);
  if (!found) return undefined;
  const month = (parseNumber(found.month) ?? MONTHS.indexOf(found.month.slice(0, 3).toLowerCase()) + 1) - 1;
  const midnight = new Date(Date.UTC(Number(found.year), month, Math.floor(Number(found.day))));
  if (midnight.getUTCMonth() !== month || Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) > 61)
    throw new InputError(`there is no such date as ${text}. Write year, month and day, as in 2014-01-31.`);
  const ahead = zone && (zone[0] === "-" ? -1 : 1) * (Number(zone.slice(1, 3)) + Number(zone.slice(-2)) / 60);
  const clock = Number(hours) - Number(ahead) + Number(minutes) / 60 + Number(seconds) / 3600;
  return midnight.getTime() / 86_400_000 + MJD_OF_1970 + (Number(found.day) % 1) + clock / 24;
}

/** An MJD, a Julian date, or a date in UTC. */
export function mjdOf(given: unknown): number {
  const text = (given instanceof Date ? given.toISOString() : String(given)).trim();
  const number = parseNumber(text.replace(/^M?JD\s*[:=]?|\s*M?JD$/i, ""));
  const mjd = number === undefined ? calendarMjd(text) : number > JD_OF_MJD_0 ? number - JD_OF_MJD_0 : number;
  // A year, or a date without its hyphens, would pass for a number.
  if (mjd !== undefined && mjd >= 0 && mjd < 1e5 && !(mjd >= 1900 && mjd < 2100) && !Array.isArray(given)) return mjd;
  throw new InputError(`${shown(given)} is neither an MJD nor a date. Write 56658.91, or 2014-01-01T21:50.`);
}

/** Days since the explosion, from themselves, an MJD or a date. */
export function daysOf(given: unknown, explosionMjd: number | undefined): number {
  const isAge = new RegExp(String.raw`^[-+]?${NUMBER}\s*(${Object.keys(DAYS).join("|")})?$`).test(String(given).trim());
  if (isAge && numberIn(given, DAYS) < FIRST_MJD) return numberIn(given, DAYS);
  const mjd = mjdOf(given);
  if (explosionMjd !== undefined) return mjd - explosionMjd;
  throw new InputError(`${shown(given)} is a date, which needs "explosion". Give that, or days since it.`);
}

export function readerIn(units: Readonly<Record<string, number>>): Reader {
  return { value: (given) => numberIn(given, units), error: (given) => numberIn(given, units) };
}

export const DATE_READER: Reader = { value: mjdOf, error: (given) => numberIn(given, DAYS) };

const INTERVAL_KEYS = {
  value: "mjd date mpc z redshift distance median mean best val time",
  err: "error errors errs sigma uncertainty unc sd std pm",
  lo_err: "lo low lower minus down err_lo err_low error_lo error_low lo_error low_err lower_err lower_error err_minus",
  hi_err:
    "hi high upper plus up err_hi err_high err_up error_hi error_high hi_error high_err upper_err upper_error err_plus",
  unit: "units",
} as const;

/** One error for both sides; or the lower and the upper, unless signs say otherwise. Where no key calls them errors, they may be the interval's ends. */
export function withErrors(value: number, given: unknown, reader: Reader, mayBeEnds = false): Interval {
  if (isMapping(given)) return intervalIn({ ...given, value }, { ...reader, value: () => value });
  const parts = [given].flat(2);
  if (parts.length < 1 || parts.length > 2)
    throw new InputError(`${shown(given)} is not one error, or a lower and an upper one.`);
  const isDate = mayBeEnds && reader === DATE_READER && parts.every((own) => /^\d{4}-\d/.test(String(own)));
  const [first, second = first] = parts.map((own) => (isDate ? mjdOf(own) : reader.error(own)));
  const areEnds = mayBeEnds && first > value / 2 && first <= value && second >= value;
  if (areEnds) return { value, loErr: value - first, hiErr: second - value };
  if (reader === DATE_READER && Math.max(first, second) > FIRST_MJD)
    throw new InputError(`${shown(given)} are no errors in days, nor dates on either side of it. Give the errors.`);
  const [lo, hi] = first >= 0 && second < 0 ? [second, first] : [first, second];
  return { value, loErr: Math.abs(lo), hiErr: Math.abs(hi) };
}

function intervalInText(given: string, reader: Reader): Interval {
  const text = given
    .replace(/\\pm|\+\s*\/?\s*-/g, "±")
    .replace(/[${}^_]/g, " ")
    .trim();
  const normal = /^(?:gaussian|normal)\s*\(([^,]*),([^,]*)\)$/i.exec(text);
  const even = new RegExp(String.raw`^\(?(.*?)[\s(]*±\s*(${NUMBER})[\s)]*([a-z]*)\)?$`, "i").exec(text);
  const signed = String.raw`([-+])\s*(${NUMBER})`;
  // An ISO date ends in two signed numbers too, so those that start with a minus must stand apart.
  const uneven = new RegExp(
    String.raw`^\(?(.*?\S)(?:[\s(]+|(?=\+)|(?<=^[\d.]+))${signed}[\s,/]*${signed}[\s)]*([a-z]*)\)?$`,
    "i",
  ).exec(text);
  const valued = (digits: string, unit: string): number =>
    reader.value(reader === DATE_READER || /[a-z]\s*$/i.test(digits) ? digits : digits + unit);
  if (normal) return withErrors(reader.value(normal[1]), normal[2].trim(), reader);
  if (even) return withErrors(valued(even[1], even[3]), even[2] + even[3], reader);
  if (!uneven || uneven[2] === uneven[4]) return exactly(reader.value(given));
  const [loErr, hiErr] = (uneven[2] === "-" ? [3, 5] : [5, 3]).map((at) => reader.error(uneven[at] + uneven[6]));
  return { value: valued(uneven[1], uneven[6]), loErr, hiErr };
}

/** 15.1; "15.1 ± 0.4"; "15.1 +0.5 -0.3"; [15.1, 0.3, 0.5]; { value: 15.1, lo_err: 0.3, hi_err: 0.5 }. */
export function intervalIn(given: unknown, reader: Reader): Interval {
  if (typeof given === "string") return intervalInText(given, reader);
  if (Array.isArray(given) && given.length > 1) return withErrors(reader.value(given[0]), given.slice(1), reader, true);
  if (!isMapping(given)) return exactly(reader.value(Array.isArray(given) ? given[0] : given));
  const { value, err, lo_err: lo, hi_err: hi, unit = "" } = knownKeys(Object.entries(given), INTERVAL_KEYS);
  if (value === undefined) throw new InputError('it has no "value". Write { value: 15.1, lo_err: 0.3, hi_err: 0.5 }.');
  const inUnit = (own: unknown): unknown => (unit && reader !== DATE_READER ? `${own} ${unit}` : own);
  const own = within("value", () => reader.value(inUnit(value)));
  if (lo === undefined && hi === undefined)
    return err === undefined ? exactly(own) : withErrors(own, isMapping(err) ? err : [err].flat().map(inUnit), reader);
  if (lo === undefined || hi === undefined || err !== undefined)
    throw new InputError('give "err", or both "lo_err" and "hi_err".');
  return withErrors(own, [lo, hi].map(inUnit), reader, !Object.keys(given).some((key) => /err|minus/i.test(key)));
}
