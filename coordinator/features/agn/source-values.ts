// A source's redshift and Galactic column: which of the places that can give them counts, and the words that say so.
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { extent } from "../../../shared/numerics/arrays.js";
import { ONE_SIGMA_QUANTILES } from "../../../shared/sampling/posterior.js";
import { parsePrior, quantileFunction } from "../../../shared/sampling/priors.js";
import { galacticColumn } from "../../../shared/tables/galactic-column.js";
import { formatCount, formatNumber, parseNumber } from "../../../shared/text.js";
import { locationWithErrors } from "../../../shared/xray/errors-as-priors.js";
import { readSource } from "../../input/observation-files.js";
import { FREE_REDSHIFT } from "./model.js";
import { MAX_REDSHIFT, MIN_REDSHIFT } from "./redshift-table.js";
import { checkGalacticColumn, checkRedshift, readGalacticColumn, readRedshift, sideFile } from "./side-files.js";

/** No Galactic column exceeds this in XSPEC's unit of 1e22 cm⁻², so a larger number must be in cm⁻², or a logarithm. */
const MAX_COLUMN_IN_XSPEC_UNITS = 10;
/** The side files of one source agree if their values differ by less than this share. */
const SIDE_FILE_TOLERANCE = { nh: 0.1, z: 1e-3 };
/** A prior with less than this below a redshift of 0 gets no warning. */
const MIN_NEGATIVE_SHARE = 1e-4;

export interface SourceValue {
  /** As a fit file has it: a number, a prior, or "galactic". A column is in 1e22 cm⁻². */
  readonly setting: number | string;
  readonly origin: "the table" | "--set" | "--nh" | "--redshift" | "side files" | "the sky map" | "the default prior";
  /** The side file that was read. */
  readonly file?: string;
  /** The column that "galactic" stands for. */
  readonly lookedUp?: number;
}

/** The value in the side files of one source's spectra, or undefined if there are none. Throws if the files disagree. */
function fromSideFiles(
  spectra: readonly string[],
  ending: "nh" | "z",
  read: (path: string) => number | string,
): SourceValue | undefined {
  const files = spectra.flatMap((spectrum) => sideFile(spectrum, ending) ?? []);
  const values = files.map((path) => read(path));
  const agreesWithFirst = (value: number | string): boolean =>
    value === values[0] || Math.abs(Number(value) / Number(values[0]) - 1) < SIDE_FILE_TOLERANCE[ending];
  const other = values.findIndex((value) => !agreesWithFirst(value));
  if (other >= 0)
    throw new InputError(
      `${files[0]} and ${files[other]} differ, but the spectra are of one source. Make them agree, or give --${ending === "nh" ? "nh" : "redshift"}.`,
    );
  return files.length > 0 ? { setting: values[0], origin: "side files", file: files[0] } : undefined;
}

const inXspecUnits = (perCm2: number): number => Number((perCm2 / 1e22).toPrecision(12));

/** From `--nh`, or else the side files, or else the position in a spectrum's header. */
export function galacticColumnOf(spectra: readonly string[], nh: number | undefined): SourceValue {
  if (nh !== undefined)
    return { setting: inXspecUnits(withErrorPrefix("--nh", () => checkGalacticColumn(nh))), origin: "--nh" };
  const read = fromSideFiles(spectra, "nh", (path) => inXspecUnits(readGalacticColumn(path)));
  if (read) return read;
  const position = spectra.map((spectrum) => readSource(spectrum).position).find(Boolean);
  if (position)
    return { setting: "galactic", origin: "the sky map", lookedUp: inXspecUnits(galacticColumn(...position)) };
  throw new InputError(
    `there is no ${spectra[0]}.nh, and the header has no position at which to look the Galactic column up. Write it in that file in cm^-2, or give --nh; "rookery nh RA DEC" finds it.`,
  );
}

/** A table is as likely to have cm⁻² as XSPEC's unit, and the two cannot be mistaken. */
export function columnInTable(cell: string): SourceValue {
  const number = parseNumber(cell) ?? 0;
  const setting = number > MAX_COLUMN_IN_XSPEC_UNITS ? inXspecUnits(checkGalacticColumn(number)) : cell;
  return { setting, origin: "the table" };
}

/** A number, with any errors, or a prior. */
export function givenRedshift(
  given: number | string,
  origin: "--redshift" | "the table",
  notices: Notices,
): SourceValue {
  const setting = locationWithErrors("redshift", given, notices, [MIN_REDSHIFT, MAX_REDSHIFT]);
  const number = parseNumber(String(setting));
  return { setting: number === undefined ? setting : withErrorPrefix(origin, () => checkRedshift(number)), origin };
}

/** From `--redshift`, or else the side files, or else free. */
export function redshiftOf(
  spectra: readonly string[],
  option: number | string | undefined,
  notices: Notices,
): SourceValue {
  if (option !== undefined) return givenRedshift(option, "--redshift", notices);
  const read = fromSideFiles(spectra, "z", (path) => readRedshift(path, notices));
  return read ?? { setting: FREE_REDSHIFT, origin: "the default prior" };
}

/** With UXCLUMPY the redshift is a variable, which has no limits of its own at which a prior would be cut. */
export function warnOfNegativeRedshifts({ setting }: SourceValue, notices: Notices): void {
  if (!/^\s*\w+\s*\(/.test(String(setting))) return;
  const prior = withErrorPrefix("the redshift", () => parsePrior(String(setting)));
  if (quantileFunction(prior)(MIN_NEGATIVE_SHARE) < 0)
    notices.warn(
      `The redshift's prior ${setting} reaches below 0, where a luminosity has no meaning. Give it limits, as in gaussian(0.1, 0.2, 0, ${MAX_REDSHIFT}).`,
    );
}

const numberOf = ({ setting, lookedUp }: SourceValue): number | undefined => lookedUp ?? parseNumber(String(setting));

/** A table of quantiles is too long to print, so it is summarised. */
function priorText(setting: string): string {
  if (!setting.startsWith("quantiles(")) return setting;
  const prior = parsePrior(setting);
  const [low, median, high, lower, upper] = [...ONE_SIGMA_QUANTILES, 0, 1].map((share) =>
    formatNumber(quantileFunction(prior)(share), 4),
  );
  return `a distribution with the median ${median}, 68 % within ${low} to ${high}, and all within ${lower} to ${upper}`;
}

/** As in "0.605, from 179.pi.z". `passedOver` is the source's side file, whether or not it was read. */
export function describeValue(value: SourceValue, format: (number: number) => string, passedOver?: string): string {
  const number = numberOf(value);
  const text = number === undefined ? priorText(String(value.setting)) : format(number);
  return `${text}, from ${value.file ?? value.origin}${passedOver && !value.file ? `; ${passedOver} is not read` : ""}`;
}

/** As in "2 from the table (at 0.8 to 1), 1 from side files (at 0.605)". */
export function describeValues(values: readonly SourceValue[], format: (number: number) => string): string {
  const origins = [...new Set(values.map(({ origin }) => origin))];
  const parts = origins.map((origin) => {
    const group = values.filter((value) => value.origin === origin);
    const numbers = group.flatMap((value) => numberOf(value) ?? []);
    const count = `${formatCount(group.length)} from ${origin}`;
    if (numbers.length === 0) return `${count} (not fixed)`;
    const span = [...new Set(extent(numbers).map(format))].join(" to ");
    const freeCount = group.length - numbers.length;
    return `${count} (${freeCount > 0 ? `${formatCount(freeCount)} not fixed, the others ` : ""}at ${span})`;
  });
  return parts.join(", ");
}
