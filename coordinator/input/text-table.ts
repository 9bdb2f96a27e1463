// A table of words and numbers below a line of names, as spreadsheets, TOPCAT, pandas and astropy write them.
import { parse } from "csv-parse/sync";
import { InputError, messageOf, within } from "../../shared/errors.js";
import { readInput } from "../../shared/loading/files.js";
import { decodeText, plainPunctuation } from "../../shared/text-decoding.js";

const MAX_BYTES = 2 ** 28;
const MAX_TITLE_LINES = 10;

export interface TextTable {
  readonly names: readonly string[];
  /** `line` counts the file's lines from 1. */
  readonly rows: readonly { readonly line: number; readonly cells: readonly string[] }[];
  /** Whether a comma in a cell can be a decimal mark. */
  readonly mayHaveDecimalCommas: boolean;
}

/** The rules of Markdown, reStructuredText and astropy tables count as blank. */
const isBlank = (line: string): boolean => /^[\s,;|"=+:`-]*$/.test(line) || /^"?sep=."?$/i.test(line.trim());
const isComment = (line: string): boolean => /^\s*"?#/.test(line);

function split(text: string, delimiter: string): { line: number; cells: string[] }[] {
  // Runs of spaces are one separator, except in quotes or brackets, as in "gaussian(2, 0.1)".
  const tidy =
    delimiter === " "
      ? text
          .replace(/^[ \t]+|[ \t]+$/gm, "")
          .replace(/("[^"\n]*"|\([^()\n]*\))|[ \t]+/g, (_, kept?: string) => kept ?? "\t")
      : text;
  try {
    const records = parse(tidy, {
      delimiter: delimiter === " " ? "\t" : delimiter,
      record_delimiter: "\n",
      trim: true,
      info: true,
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
    }) as unknown as { record: string[]; info: { lines: number } }[];
    return records.map(({ record, info }) => ({ line: info.lines, cells: record.map((cell) => cell.trim()) }));
  } catch (error) {
    throw new InputError(`it is not a table: ${messageOf(error)}. Check its quotes.`);
  }
}

/** Beside numbers with a decimal point, "1,200" is more likely a thousand and two hundred than 1.2. */
function refuseThousands(rows: TextTable["rows"]): void {
  const find = (form: RegExp): { line: number; cell: string } | undefined =>
    rows.flatMap(({ line, cells }) => cells.filter((cell) => form.test(cell)).map((cell) => ({ line, cell })))[0];
  const [comma, point] = [find(/^[-+]?[1-9]\d{0,2},\d{3}$/), find(/^[-+]?\d*\.\d+(e[-+]?\d+)?$/i)];
  if (comma && point)
    throw new InputError(
      `line ${comma.line} has "${comma.cell}" and line ${point.line} has "${point.cell}", so the comma may mark thousands or decimals. Write ${comma.cell.replace(",", "")} or ${comma.cell.replace(",", ".")}.`,
    );
}

/** The names may be in the last comment above the rows, if `isName` knows one of them and none in the first row. */
export function readTextTable(path: string, isName: (name: string) => boolean): TextTable {
  return within(path, () => {
    const lines = plainPunctuation(decodeText(readInput(path, MAX_BYTES))).split("\n");
    const hasName = (line = ""): boolean => line.split(/[\s,;|"#]+/).some(isName);
    let top = lines.findIndex((line) => !isBlank(line) && !isComment(line));
    const comment = lines.slice(0, top < 0 ? undefined : top).findLastIndex((line) => isComment(line) && hasName(line));
    if (comment >= 0 && !hasName(lines[top])) lines[(top = comment)] = lines[comment].replace(/#\s*/, "");
    // What stands above the names is a title.
    const named = lines.findIndex(
      (line, i) => i >= top && i <= top + MAX_TITLE_LINES && !isComment(line) && hasName(line),
    );
    if (top >= 0 && named > top) top = named;
    if (top < 0) throw new InputError("it is empty. It needs a line of column names, and a row for each entry.");
    const unquoted = lines[top].replace(/"[^"]*"/g, "x").trim();
    const delimiter = ["\t", ";", "|", ",", " "].find((own) => unquoted.includes(own)) ?? "\t";
    const [head, ...body] = split(
      lines.map((line, i) => (i < top || isBlank(line) || isComment(line) ? "" : line)).join("\n"),
      delimiter,
    );

    const names = head.cells.slice(0, head.cells.findLastIndex(Boolean) + 1);
    const twice = names.find(
      (name, k) => name && names.findIndex((own) => own.toLowerCase() === name.toLowerCase()) < k,
    );
    if (twice) throw new InputError(`the column "${twice}" is there twice. Keep one.`);
    const rows = body.map(({ line, cells }, row) => {
      if (cells.length >= names.length && cells.slice(names.length).every((cell) => cell === ""))
        return { line, cells: cells.slice(0, names.length) };
      const hint =
        cells.length > names.length
          ? "Put a cell that holds the separator in quotes."
          : "Give every cell, empty ones too.";
      throw new InputError(
        `row ${row + 1} (line ${line}) has ${cells.length} cells, but there are ${names.length} columns. ${hint}`,
      );
    });
    if (rows.length === 0) throw new InputError("it has names, but no rows. Add one for each entry.");
    if (delimiter !== ",") refuseThousands(rows);
    // pandas writes its index as a first column without a name.
    const first = names[0] === "" ? 1 : 0;
    return {
      names: names.slice(first),
      rows: rows.map(({ line, cells }) => ({ line, cells: cells.slice(first) })),
      mayHaveDecimalCommas: delimiter !== ",",
    };
  });
}

/** A cell with no value in it is "", and a decimal comma is a point. */
export function plainCell(cell: string, { mayHaveDecimalCommas }: TextTable): string {
  if (/^(|nan|null|na|n\/a|#n\/a|--?)$/i.test(cell)) return "";
  return mayHaveDecimalCommas && /^[-+]?\d*,\d+(e[-+]?\d+)?$/i.test(cell) ? cell.replace(",", ".") : cell;
}
