// The small text files that users of xagnfitter keep beside a spectrum: SPECTRUM.nh, SPECTRUM.z and filenames.txt.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import { readInput } from "../../../shared/loading/files.js";
import { Notices } from "../../../shared/notices.js";
import { formatNumber, parseNumber, plural } from "../../../shared/text.js";
import { decodeText, plainPunctuation } from "../../../shared/text-decoding.js";
import { parameterWithErrors } from "../../../shared/xray/errors-as-priors.js";
import { locate, splitFilePart } from "../../input/named-files.js";
import { readTable, type Table } from "../../store/read-table.js";
import { MAX_REDSHIFT, MIN_REDSHIFT, redshiftPrior } from "./redshift-table.js";

/** No line of sight through the Galaxy is outside these, in cm⁻². */
const MIN_COLUMN = 1e18;
const MAX_COLUMN = 1e24;
const MAX_SIDE_FILE_BYTES = 2 ** 26;
const MAX_LIST_BYTES = 2 ** 24;
/** A spectrum's name and two energies, which may be quoted and may have decimal commas. */
const NAME_AND_RANGE =
  /^(.+?)[\s,;]+"?([-+\d.]+(?:,\d+)??(?:e[-+]?\d+)?)"?[\s,;]+"?([-+\d.]+(?:,\d+)?(?:e[-+]?\d+)?)"?[\s,;]*$/i;

/** The path of SPECTRUM.nh or SPECTRUM.z, if that file exists. Its name may have or lack the spectrum's ".gz". */
export function sideFile(spectrum: string, ending: "nh" | "z"): string | undefined {
  const { path } = splitFilePart(spectrum);
  return [path, path.replace(/\.gz$/, ""), `${path}.gz`].map((stem) => `${stem}.${ending}`).find(existsSync);
}

/** A side file's lines, without comments and blank lines. */
function readLines(path: string): string[] {
  const text = withErrorPrefix(path, () => plainPunctuation(decodeText(readInput(path, MAX_SIDE_FILE_BYTES))));
  return text
    .split("\n")
    .map((line) => line.replace(/#.*/, "").trim())
    .filter(Boolean);
}

/** Reads a side file's numbers, and skips any line of names above them. */
function readNumbers(path: string, lines = readLines(path)): Table {
  // "0,605" alone is one number with a decimal comma.
  const single = lines.length === 1 ? parseNumber(lines[0].replace(/^"|[";,\s]+$/g, "").replace(",", ".")) : undefined;
  if (single !== undefined) return { names: [], columns: 1, values: Float64Array.of(single) };
  const table = readTable(path, lines.length > 1 && /^"?[a-z]/i.test(lines[0]) && !/^(nan|inf)/i.test(lines[0]));
  if (table.values.length === 0) throw new InputError(`${path} is empty. Write the value in it, or remove it.`);
  return table;
}

export function checkGalacticColumn(value: number): number {
  if (value >= MIN_COLUMN && value <= MAX_COLUMN) return value;
  let unit = "in other units";
  if (value < 18) unit = `in units of 1e22 (${formatNumber(value * 1e22, 3)}) or of 1e20`;
  else if (value <= 24) unit = `a logarithm; that is ${formatNumber(10 ** value, 3)}`;
  throw new InputError(
    `the Galactic column is ${value}${value > 0 ? `, which seems to be ${unit}` : ""}. Give it in cm^-2, as in 2.8e20.`,
  );
}

/** Reads SPECTRUM.nh, in cm⁻². */
export function readGalacticColumn(path: string): number {
  const { values } = readNumbers(path);
  return withErrorPrefix(path, () => {
    if (values.length > 1)
      throw new InputError(
        `it has ${plural(values.length, "number")}. Give one: the Galactic column in cm^-2, as in 2.8e20.`,
      );
    return checkGalacticColumn(values[0]);
  });
}

export function checkRedshift(value: number): number {
  if (value >= MIN_REDSHIFT && value <= MAX_REDSHIFT) return value;
  throw new InputError(
    `the redshift is ${value}, but a luminosity needs one from ${MIN_REDSHIFT} to ${MAX_REDSHIFT}. If it is not known, give none.`,
  );
}

/** Reads SPECTRUM.z: one redshift, with any errors, or a table of quantiles. A distribution is returned as a prior's text. */
export function readRedshift(path: string, notices = new Notices()): number | string {
  const lines = readLines(path);
  if (lines.length === 1) {
    const setting = withErrorPrefix(path, () => parameterWithErrors(lines[0], [MIN_REDSHIFT, MAX_REDSHIFT]));
    if (typeof setting === "string" && setting !== lines[0]) return setting;
  }
  const table = readNumbers(path, lines);
  return withErrorPrefix(path, () => {
    if (table.values.length === 1) return checkRedshift(table.values[0]);
    const { prior, remarks } = redshiftPrior(table);
    if (remarks.length > 0) notices.warn(`${path}: ${remarks.join("; ")}.`);
    return prior;
  });
}

/**
 * Reads a list such as filenames.txt. Each line has a spectrum, and optionally its lowest and highest energy in
 * keV.
 */
export function readSpectrumList(path: string): { file: string; range?: [number, number] }[] {
  return withErrorPrefix(path, () => {
    const lines = plainPunctuation(decodeText(readInput(path, MAX_LIST_BYTES))).split("\n");
    const entries = lines.flatMap((rawLine, i) => {
      const line = rawLine.replace(/(^|\s)#.*/, "").trim();
      if (/^[\s,;"]*$/.test(line)) return [];
      const [, name, ...ends] = NAME_AND_RANGE.exec(line) ?? ["", line];
      const [lo, hi] = ends.map((end) => parseNumber(end.replace(",", ".")) ?? NaN);
      const file = locate(dirname(path), name.replace(/^"(.*)"$/, "$1"));
      // A line that ends in one number lacks its second energy, unless a file really has that name.
      const isInvalid = ends.length > 0 ? !(lo >= 0 && hi > lo) : /\s[\d.]+$/.test(line) && !existsSync(file);
      if (isInvalid)
        throw new InputError(
          `line ${i + 1} is "${line.slice(0, 80)}". Give a spectrum, then its lowest and highest energy in keV, as in: src.pi 0.5 8`,
        );
      return { file, ...(ends.length > 0 && { range: [lo, hi] as [number, number] }) };
    });
    if (entries.length === 0) throw new InputError("it lists no spectrum. Give one on each line, as in: src.pi 0.5 8");
    return entries;
  });
}
