import { InputError, within } from "../../shared/errors.js";
import { unpack } from "../../shared/fits/unpack.js";
import { readInput } from "../../shared/loading/files.js";
import { parseNumber } from "../../shared/text.js";
import { decodeText, plainPunctuation } from "../../shared/text-decoding.js";

/** The longest string that Node can hold. */
const MAX_BYTES = 2 ** 29 - 24;
const NOT_FINITE = new Map([
  ["nan", NaN],
  ["inf", Infinity],
  ["-inf", -Infinity],
]);

export interface Table {
  readonly names: readonly string[];
  readonly columns: number;
  /** Row after row. */
  readonly values: Float64Array;
}

type Separator = ";" | "\t" | "," | "|" | " ";

/** Spreadsheets quote cells, and pad rows with empty ones. */
export function cellsOf(line: string, separator: Separator): string[] {
  const cells = separator === " " ? line.split(/\s+/) : line.split(separator).map((cell) => cell.trim());
  while (cells.at(-1) === "" || cells.at(-1) === '""') cells.pop();
  return line.includes('"') ? cells.map((cell) => cell.replace(/^"(.*)"$/, "$1").trim()) : cells;
}

/** Where commas do not separate, one can only be a decimal mark. */
export function numbersOf(line: string, separator: Separator): (number | undefined)[] {
  return cellsOf(line, separator).map(
    (cell) => parseNumber(cell.replace(",", ".")) ?? NOT_FINITE.get(cell.toLowerCase()),
  );
}

/** The one that leaves no cell that is not a number, or else the most that are. */
export function separatorOf(line: string): Separator {
  const present = ([";", "\t", "|", ",", " "] as const).filter((own) => line.includes(own) || own === " ");
  const count = (own: Separator): number => numbersOf(line, own).filter((number) => number !== undefined).length;
  return (
    present.find((own) => !numbersOf(line, own).includes(undefined)) ?? present.sort((a, b) => count(b) - count(a))[0]
  );
}

function linesOf(path: string): string[] {
  return plainPunctuation(decodeText(unpack(readInput(path, MAX_BYTES))))
    .split("\n")
    .map((line) => line.trim());
}

/** A spreadsheet's errors, such as #N/A, only look like comments. */
const isContent = (line: string): boolean => !/^([\s,;|"]*$|#(?![A-Z/0]+[!?]|N\/A)|sep=.$)/.test(line);

/** Those that are neither blank nor comments, numbered from 1. */
export function contentLines(path: string): { line: number; text: string }[] {
  return linesOf(path).flatMap((text, i) => (isContent(text) ? { line: i + 1, text } : []));
}

/** Numbers separated by spaces, tabs, commas, semicolons or bars, below a line of names if `hasNames`. That may be a comment. */
export function readTable(path: string, hasNames: boolean): Table {
  return within(path, () => {
    const lines = linesOf(path);
    const top = lines.findIndex(isContent);
    const comment = lines.slice(0, top < 0 ? undefined : top).findLast((line) => line.startsWith("#"));
    const isNamedInComment =
      comment !== undefined && (top < 0 || !numbersOf(lines[top], separatorOf(lines[top])).includes(undefined));
    const start = hasNames && !isNamedInComment ? top + 1 : 0;
    const separator = separatorOf(lines.find((line, number) => number >= start && isContent(line)) ?? "");
    const heading = !hasNames ? "" : isNamedInComment ? comment.replace(/^#\s*/, "") : (lines[top] ?? "");
    const names = cellsOf(heading, heading.includes(separator) ? separator : " ");

    const values: number[] = [];
    let columns = 0;
    for (let number = start; number < lines.length; number++) {
      const line = lines[number];
      if (!isContent(line)) continue;
      const row = numbersOf(line, separator);
      columns ||= row.length;
      if (row.length !== columns || row.includes(undefined))
        throw new InputError(
          `line ${number + 1} is not ${columns} numbers: ${row.includes(undefined) ? "" : `it has ${row.length}, `}"${line.slice(0, 80)}". Mend that line, or restore the file.`,
        );
      values.push(...(row as number[]));
    }
    if (separator === "," && names.length === 1 && columns === 2)
      throw new InputError("it has one name, but a comma in each line. Write its numbers with a decimal point.");
    return { names, columns, values: Float64Array.from(values) };
  });
}

/** One of a run's weighted chains, whose columns are known by their places. */
export function readWeightedTable(path: string): Table {
  const table = readTable(path, true);
  const first = table.names.slice(0, 2).join(" ");
  if (table.values.length > 0 && first.toLowerCase() !== "weight logl")
    throw new InputError(`${path}: its columns start with "${first}", not "weight logl". Restore the file.`);
  return table;
}
