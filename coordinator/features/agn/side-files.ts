// The small text files that users of xagnfitter keep beside a spectrum: SPECTRUM.nh, SPECTRUM.z and filenames.txt.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, within } from "../../../shared/errors.js";
import { readInput } from "../../../shared/loading/files.js";
import { columnOfRows, extent } from "../../../shared/numerics/arrays.js";
import { formatPrior } from "../../../shared/sampling/priors.js";
import { formatNumber, parseNumber, plural } from "../../../shared/text.js";
import { decodeText, plainPunctuation } from "../../../shared/text-decoding.js";
import { locate, splitChoice } from "../../input/named-files.js";
import { readTable, type Table } from "../../store/read-table.js";

/** No line of sight through the Galaxy is outside these, in cm⁻². */
const [MIN_COLUMN, MAX_COLUMN] = [1e18, 1e24];
export const [MIN_REDSHIFT, MAX_REDSHIFT] = [1e-4, 10];
/** A cumulative distribution must come this near to 0 and 1. */
const SLACK = 0.05;

/** SPECTRUM.ending, also if the spectrum has been compressed since. */
export function sideFile(spectrum: string, ending: "nh" | "z"): string | undefined {
  const { path } = splitChoice(spectrum);
  return [path, path.replace(/\.gz$/, ""), `${path}.gz`].map((own) => `${own}.${ending}`).find(existsSync);
}

/** A line of names above the numbers is passed over. */
function readNumbers(path: string): Table {
  const text = within(path, () => plainPunctuation(decodeText(readInput(path, 2 ** 26))));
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

export function checkColumn(value: number): number {
  if (value >= MIN_COLUMN && value <= MAX_COLUMN) return value;
  const unit =
    value >= 18 && value <= 24
      ? `a logarithm; that is ${formatNumber(10 ** value, 3)}`
      : value < 18
        ? `in units of 1e22 (${formatNumber(value * 1e22, 3)}) or of 1e20`
        : "in other units";
  throw new InputError(
    `the Galactic column is ${value}${value > 0 ? `, which seems to be ${unit}` : ""}. Give it in cm^-2, as in 2.8e20.`,
  );
}

/** In cm⁻². */
export function readColumn(path: string): number {
  const { values } = readNumbers(path);
  return within(path, () => {
    if (values.length > 1)
      throw new InputError(
        `it has ${plural(values.length, "number")}. Give one: the Galactic column in cm^-2, as in 2.8e20.`,
      );
    return checkColumn(values[0]);
  });
}

export function checkRedshift(value: number): number {
  if (value >= MIN_REDSHIFT && value <= MAX_REDSHIFT) return value;
  throw new InputError(
    `the redshift is ${value}, but a luminosity needs one from ${MIN_REDSHIFT} to ${MAX_REDSHIFT}. If it is not known, give none.`,
  );
}

function distributionOf({ values, columns }: Table): string {
  const form = "Give one redshift, or two rising columns: the cumulative probability, then the redshift.";
  if (columns !== 2 || values.length < 4)
    throw new InputError(`it has ${plural(values.length / columns, "row")} of ${plural(columns, "number")}. ${form}`);
  const [shares, redshifts] = [0, 1].map((k) => columnOfRows(values, 2, k));
  const fallsAt = (own: Float64Array): number =>
    own.findIndex((value, i) => !Number.isFinite(value) || value < own[i - 1]);
  const isCumulative = (own: Float64Array): boolean =>
    Math.abs(extent(own)[0]) <= SLACK && Math.abs(extent(own)[1] - 1) <= SLACK;
  // Redshifts up to 1 look like probabilities, but only those stand still at their ends or stop at exactly 1.
  const likeness = (own: Float64Array): number =>
    Number(isCumulative(own)) * (1 + Number(Math.abs(own.at(-1)! - 1) < 1e-3) + Number(own.at(-2)! > 0.9999));
  if (fallsAt(redshifts) < 0 && likeness(redshifts) > likeness(shares))
    throw new InputError(
      "its columns seem to be swapped: the second runs from 0 to 1. Put the cumulative probability first, and the redshift second.",
    );
  for (const [name, own] of [
    ["first", shares],
    ["second", redshifts],
  ] as const) {
    const row = fallsAt(own);
    if (row >= 0)
      throw new InputError(
        `its ${name} column does not rise: row ${row + 1} has ${own[row]}${row > 0 ? `, after ${own[row - 1]}` : ""}. ${form}`,
      );
  }
  if (!isCumulative(shares))
    throw new InputError(`its first column runs from ${shares[0]} to ${shares.at(-1)}, and not from 0 to 1. ${form}`);
  const [first, last] = [shares.lastIndexOf(shares[0]), shares.indexOf(shares.at(-1)!)];
  if (
    redshifts[first] < 0 ||
    redshifts[last] > MAX_REDSHIFT ||
    !(redshifts[last] > Math.max(redshifts[first], MIN_REDSHIFT))
  )
    throw new InputError(
      `its redshifts run from ${redshifts[first]} to ${redshifts[last]}. They must rise, within 0 to ${MAX_REDSHIFT}.`,
    );
  const kept = Array.from(shares.subarray(first, last + 1), (own) =>
    Number(((own - shares[first]) / (shares[last] - shares[first])).toPrecision(10)),
  );
  const nodes = Array.from(redshifts.subarray(first, last + 1), (own) => Math.max(own, MIN_REDSHIFT));
  return formatPrior({ kind: "quantiles", shares: kept, values: nodes, lower: nodes[0], upper: nodes.at(-1)! });
}

/** A number, or a prior. */
export function readRedshift(path: string): number | string {
  const table = readNumbers(path);
  return within(path, () => (table.values.length === 1 ? checkRedshift(table.values[0]) : distributionOf(table)));
}

/** A spectrum on each line, then perhaps its lowest and highest energy in keV. */
export function readSpectrumList(path: string): { file: string; range?: [number, number] }[] {
  return within(path, () => {
    const lines = plainPunctuation(decodeText(readInput(path, 2 ** 24))).split("\n");
    const entries = lines.flatMap((given, i) => {
      const line = given.replace(/(^|\s)#.*/, "").trim();
      if (/^[\s,;"]*$/.test(line)) return [];
      const [, name, ...ends] =
        /^(.+?)[\s,;]+"?([-+\d.]+(?:,\d+)??(?:e[-+]?\d+)?)"?[\s,;]+"?([-+\d.]+(?:,\d+)?(?:e[-+]?\d+)?)"?[\s,;]*$/i.exec(
          line,
        ) ?? ["", line];
      const [lo, hi] = ends.map((own) => parseNumber(own.replace(",", ".")) ?? NaN);
      const file = locate(dirname(path), name.replace(/^"(.*)"$/, "$1"));
      if (ends.length > 0 ? !(lo >= 0 && hi > lo) : /\s[\d.]+$/.test(line) && !existsSync(file))
        throw new InputError(
          `line ${i + 1} is "${line.slice(0, 80)}". Give a spectrum, then its lowest and highest energy in keV, as in: src.pi 0.5 8`,
        );
      return { file, ...(ends.length > 0 && { range: [lo, hi] as [number, number] }) };
    });
    if (entries.length === 0) throw new InputError("it lists no spectrum. Give one on each line, as in: src.pi 0.5 8");
    return entries;
  });
}
