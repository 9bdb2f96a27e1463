// Dates, and times since the explosion, as people write them.
import { InputError } from "../../../../shared/errors.js";
import { parseNumber } from "../../../../shared/text.js";
import { DAYS, parseQuantity, quoted, UNSIGNED_NUMBER } from "../../../../shared/quantities.js";
import type { QuantityParser } from "../../../../shared/value-with-errors.js";

const MJD_OF_1970 = 40_587;
const JD_OF_MJD_0 = 2_400_000.5;
const MS_PER_DAY = 86_400_000;
/**
 * A number of days from here up is an MJD, and a smaller one is an age. MJD 30,000 is in 1941: no X-ray observation is
 * earlier, and no supernova that is monitored is 30,000 days old.
 */
export const MIN_OBSERVATION_MJD = 30_000;
/** In the year 2132. A larger number is probably a date without its hyphens, such as 20140101. */
const MAX_MJD = 1e5;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

const DAY = String.raw`(?<day>\d\d?(?:\.\d+)?)`;
const MONTH_NAME = String.raw`(?<month>[a-z]{3,9})\.?`;
const DATE_PATTERNS = [
  String.raw`^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.]${DAY}$`, // 2014-01-01.75
  String.raw`^(?<year>\d{4})[-\s]+${MONTH_NAME}[-\s]+${DAY}$`, // 2014 Jan 1.75
  String.raw`^${DAY}[-\s]+${MONTH_NAME}[-,\s]+(?<year>\d{4})$`, // 1 January 2014
  String.raw`^${MONTH_NAME}\s+${DAY}[,\s]+(?<year>\d{4})$`, // Jan. 1, 2014
].map((pattern) => new RegExp(pattern, "i"));
/** Splits "2014-01-01T20:00:30+02:00" into the date, hours, minutes, seconds and time zone. Only the date is needed. */
const DATE_AND_CLOCK = /^(.*?)(?:(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([-+]\d\d:?\d\d)?)?\s*(?:Z|UTC?)?$/i;
const DURATION = new RegExp(String.raw`^[-+]?${UNSIGNED_NUMBER}\s*(${Object.keys(DAYS).join("|")})?$`);

/** A time that may be written either way. `input` is kept for messages. */
export type AgeOrDate = { readonly input: unknown } & ({ readonly days: number } | { readonly mjd: number });

function hoursAheadOfUtc(zone: string): number {
  return (zone[0] === "-" ? -1 : 1) * (Number(zone.slice(1, 3)) + Number(zone.slice(-2)) / 60);
}

/** Undefined if the text does not have the form of a calendar date. */
function mjdOfCalendarDate(text: string): number | undefined {
  const [, date = "", hours = "0", minutes = "0", seconds = "0", zone = "+00:00"] = DATE_AND_CLOCK.exec(text) ?? [];
  const fields = DATE_PATTERNS.map((pattern) => pattern.exec(date)?.groups).find(Boolean);
  if (!fields) return undefined;
  const monthIndex = (parseNumber(fields.month) ?? MONTHS.indexOf(fields.month.slice(0, 3).toLowerCase()) + 1) - 1;
  const midnight = new Date(Date.UTC(Number(fields.year), monthIndex, Math.floor(Number(fields.day))));
  if (midnight.getUTCMonth() !== monthIndex || Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) > 61)
    throw new InputError(`there is no such date as ${text}. Write year, month and day, as in 2014-01-31.`);
  const utcHours = Number(hours) - hoursAheadOfUtc(zone) + Number(minutes) / 60 + Number(seconds) / 3600;
  return midnight.getTime() / MS_PER_DAY + MJD_OF_1970 + (Number(fields.day) % 1) + utcHours / 24;
}

/** The MJD of an MJD, a Julian date, or a calendar date in UTC. */
export function parseMjd(input: unknown): number {
  const text = (input instanceof Date ? input.toISOString() : String(input)).trim();
  let mjd = parseNumber(text.replace(/^M?JD\s*[:=]?|\s*M?JD$/i, "")) ?? mjdOfCalendarDate(text) ?? NaN;
  if (mjd > JD_OF_MJD_0) mjd -= JD_OF_MJD_0;
  const looksLikeYear = mjd >= 1900 && mjd < 2100;
  if (mjd >= 0 && mjd < MAX_MJD && !looksLikeYear && !Array.isArray(input)) return mjd;
  throw new InputError(`${quoted(input)} is neither an MJD nor a date. Write 56658.91, or 2014-01-01T21:50.`);
}

export const DATE_PARSER: QuantityParser = {
  isDate: true,
  value: parseMjd,
  error(input) {
    const days = parseQuantity(input, DAYS);
    if (days <= MIN_OBSERVATION_MJD) return days;
    throw new InputError(
      `${quoted(input)} is neither an error in days nor a date around the value. Give errors in days.`,
    );
  },
};

export function parseAgeOrDate(input: unknown): AgeOrDate {
  const days = DURATION.test(String(input).trim()) ? parseQuantity(input, DAYS) : Infinity;
  return days < MIN_OBSERVATION_MJD ? { input, days } : { input, mjd: parseMjd(input) };
}

export function daysSinceExplosion(time: AgeOrDate, explosionMjd: number | undefined): number {
  if ("days" in time) return time.days;
  if (explosionMjd !== undefined) return time.mjd - explosionMjd;
  throw new InputError(`${quoted(time.input)} is a date, which needs "explosion". Give that, or days since it.`);
}

/** How many days earlier and later the explosion may be, with their signs. One number stands for both. */
export function parseExplosionErrors(input: unknown): [earlier: number, later: number] {
  const errors = [input].flat().map((error) => DATE_PARSER.error(error));
  if (errors.length === 1 || errors.length === 2) return [errors[0], errors.at(-1)!];
  throw new InputError(`${quoted(input)} is not one error or two. Write 2, or [2, 0.5] for earlier and later.`);
}
