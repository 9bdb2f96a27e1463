// The small text files that users of xagnfitter keep beside a spectrum: SPECTRUM.nh, SPECTRUM.z and filenames.txt.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import { readInput } from "../../../shared/loading/files.js";
import { columnOfRows, extent } from "../../../shared/numerics/arrays.js";
import { formatPrior } from "../../../shared/sampling/priors.js";
import { formatNumber, parseNumber, plural } from "../../../shared/text.js";
import { decodeText, plainPunctuation } from "../../../shared/text-decoding.js";
import { locate, splitFilePart } from "../../input/named-files.js";
import { readTable, type Table } from "../../store/read-table.js";

/** No line of sight through the Galaxy is outside these, in cm⁻². */
const MIN_COLUMN = 1e18;
const MAX_COLUMN = 1e24;
export const MIN_REDSHIFT = 1e-4;
export const MAX_REDSHIFT = 10;
const MAX_SIDE_FILE_BYTES = 2 ** 26;
const MAX_LIST_BYTES = 2 ** 24;
/** A spectrum's name and two energies, which may be quoted and may have decimal commas. */
const NAME_AND_RANGE =
  /^(.+?)[\s,;]+"?([-+\d.]+(?:,\d+)??(?:e[-+]?\d+)?)"?[\s,;]+"?([-+\d.]+(?:,\d+)?(?:e[-+]?\d+)?)"?[\s,;]*$/i;
/** A cumulative distribution must come this near to 0 and 1. */
const CDF_END_TOLERANCE = 0.05;

/** The path of SPECTRUM.nh or SPECTRUM.z, if that file exists. Its name may have or lack the spectrum's ".gz". */
export function sideFile(spectrum: string, ending: "nh" | "z"): string | undefined {
  const { path } = splitFilePart(spectrum);
  return [path, path.replace(/\.gz$/, ""), `${path}.gz`].map((stem) => `${stem}.${ending}`).find(existsSync);
}

/** Reads a side file's numbers, and skips any line of names above them. */
function readNumbers(path: string): Table {
  const text = withErrorPrefix(path, () => plainPunctuation(decodeText(readInput(path, MAX_SIDE_FILE_BYTES))));
  const lines = text
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith("#"));
  // "0,605" alone is one number with a decimal comma.
  const single =
    lines.length === 1
      ? parseNumber(
          lines[0]
            .replace(/\s*#.*/, "")
            .replace(/^"|[";,\s]+$/g, "")
            .replace(",", "."),
        )
      : undefined;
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

/** Turns two columns, the cumulative probability and the redshift, into the text of a `quantiles` prior. */
function redshiftPrior({ values, columns }: Table): string {
  const advice = "Give one redshift, or two rising columns: the cumulative probability, then the redshift.";
  if (columns !== 2 || values.length < 4)
    throw new InputError(`it has ${plural(values.length / columns, "row")} of ${plural(columns, "number")}. ${advice}`);
  const [shares, redshifts] = [0, 1].map((k) => columnOfRows(values, 2, k));
  const firstFallingRow = (column: Float64Array): number =>
    column.findIndex((value, i) => !Number.isFinite(value) || value < column[i - 1]);
  const isCumulative = (column: Float64Array): boolean =>
    Math.abs(extent(column)[0]) <= CDF_END_TOLERANCE && Math.abs(extent(column)[1] - 1) <= CDF_END_TOLERANCE;
  // Redshifts from 0 to 1 look like probabilities. A column scores higher if it ends at exactly 1, and if it
  // levels off there.
  const cdfScore = (column: Float64Array): number =>
    Number(isCumulative(column)) * (1 + Number(Math.abs(column.at(-1)! - 1) < 1e-3) + Number(column.at(-2)! > 0.9999));
  if (firstFallingRow(redshifts) < 0 && cdfScore(redshifts) > cdfScore(shares))
    throw new InputError(
      "its columns seem to be swapped: the second runs from 0 to 1. Put the cumulative probability first, and the redshift second.",
    );
  for (const [name, column] of [
    ["first", shares],
    ["second", redshifts],
  ] as const) {
    const row = firstFallingRow(column);
    if (row >= 0)
      throw new InputError(
        `its ${name} column does not rise: row ${row + 1} has ${column[row]}${row > 0 ? `, after ${column[row - 1]}` : ""}. ${advice}`,
      );
  }
  if (!isCumulative(shares))
    throw new InputError(`its first column runs from ${shares[0]} to ${shares.at(-1)}, and not from 0 to 1. ${advice}`);
  const [first, last] = [shares.lastIndexOf(shares[0]), shares.indexOf(shares.at(-1)!)];
  if (
    redshifts[first] < 0 ||
    redshifts[last] > MAX_REDSHIFT ||
    !(redshifts[last] > Math.max(redshifts[first], MIN_REDSHIFT))
  )
    throw new InputError(
      `its redshifts run from ${redshifts[first]} to ${redshifts[last]}. They must rise, within 0 to ${MAX_REDSHIFT}.`,
    );
  const rescaledShares = Array.from(shares.subarray(first, last + 1), (share) =>
    Number(((share - shares[first]) / (shares[last] - shares[first])).toPrecision(10)),
  );
  const nodes = Array.from(redshifts.subarray(first, last + 1), (redshift) => Math.max(redshift, MIN_REDSHIFT));
  return formatPrior({
    kind: "quantiles",
    shares: rescaledShares,
    values: nodes,
    lower: nodes[0],
    upper: nodes.at(-1)!,
  });
}

/** Reads SPECTRUM.z: one redshift, or a distribution, which is returned as the text of a prior. */
export function readRedshift(path: string): number | string {
  const table = readNumbers(path);
  return withErrorPrefix(path, () =>
    table.values.length === 1 ? checkRedshift(table.values[0]) : redshiftPrior(table),
  );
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
