// Reads a text table with a line of column names, as spreadsheets, TOPCAT, pandas and astropy write them.
import { parse } from "csv-parse/sync";
import { InputError, messageOf, withErrorPrefix } from "../../shared/errors.js";
import { readInput } from "../../shared/loading/files.js";
import { parseNumber } from "../../shared/text.js";
import { decodeText, plainPunctuation } from "../../shared/text-decoding.js";
import { describeAside, unitsOf } from "./table-asides.js";

const MAX_TABLE_BYTES = 2 ** 28;
const MAX_TITLE_LINES = 10;

export interface TextTable {
  readonly names: readonly string[];
  /** `line` counts the file's lines from 1. */
  readonly rows: readonly { readonly line: number; readonly cells: readonly string[] }[];
  /** Whether a comma in a cell can be a decimal mark. */
  readonly mayHaveDecimalCommas: boolean;
  /** For the user: a sentence for each line that was left out, as it is no entry. */
  readonly notes: readonly string[];
}

export interface TableRules {
  /** Whether a row is an entry for certain, even if it looks like a total or a note. */
  isEntry?(cells: readonly string[], names: readonly string[]): boolean;
  /** Whether a column may be of remarks. If it is the last, its cells may be missing, or hold the separator. */
  mayBeRemarks?(name: string): boolean;
}

type Row = TextTable["rows"][number];

/** The horizontal rules of Markdown, reStructuredText and astropy tables count as blank, as does Excel's "sep=;". */
const isBlank = (line: string): boolean => /^[\s,;|"=+:`-]*$/.test(line) || /^"?sep=."?$/i.test(line.trim());
/** A row whose first cell is a spreadsheet's error, such as #DIV/0!, is no comment. */
const isComment = (line: string): boolean => /^\s*"?#(?!N\/A\b|[A-Z][A-Z/\d]+[!?])/.test(line);

function splitCells(text: string, delimiter: string): { line: number; cells: string[] }[] {
  // Runs of spaces are one separator, except in quotes or brackets, as in "gaussian(2, 0.1)".
  const delimited =
    delimiter === " "
      ? text
          .replace(/^[ \t]+|[ \t]+$/gm, "")
          .replace(/("[^"\n]*"|\([^()\n]*\))|[ \t]+/g, (_, quoted?: string) => quoted ?? "\t")
      : text;
  try {
    const records = parse(delimited, {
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

/** Refuses a table that has both a cell like "1,200" and one with a decimal point: the comma may mean 1200 or 1.2. */
function refuseAmbiguousCommas(rows: TextTable["rows"]): void {
  const find = (pattern: RegExp): { line: number; cell: string } | undefined =>
    rows.flatMap(({ line, cells }) => cells.filter((cell) => pattern.test(cell)).map((cell) => ({ line, cell })))[0];
  const comma = find(/^[-+]?[1-9]\d{0,2},\d{3}$/);
  const point = find(/^[-+]?\d*\.\d+(e[-+]?\d+)?$/i);
  if (comma && point)
    throw new InputError(
      `line ${comma.line} has "${comma.cell}" and line ${point.line} has "${point.cell}", so the comma may mark thousands or decimals. Write ${comma.cell.replace(",", "")} or ${comma.cell.replace(",", ".")}.`,
    );
}

/** Refuses a name that is there twice, unless it is of remarks. Those are numbered. */
function distinctNames(names: readonly string[], rules: TableRules): string[] {
  return names.map((name, k) => {
    const earlier = names.slice(0, k).filter((other) => other.toLowerCase() === name.toLowerCase()).length;
    if (name === "" || earlier === 0) return name;
    if (rules.mayBeRemarks?.(name)) return `${name}_${earlier + 1}`;
    throw new InputError(`the column "${name}" is there twice. Keep one.`);
  });
}

/** Gives each row one cell for each column, or refuses it. */
function withFullRows(rows: readonly Row[], names: readonly string[], delimiter: string, rules: TableRules): Row[] {
  const last = names.length - 1;
  // Where that column holds a number, a cell may be missing further left, or a decimal comma may have split one.
  const endsInRemarks =
    rules.mayBeRemarks?.(names[last]) && rows.every(({ cells }) => parseNumber(cells[last] ?? "") === undefined);
  return rows.map(({ line, cells }, row) => {
    if (cells.length >= names.length && cells.slice(names.length).every((cell) => cell === ""))
      return { line, cells: cells.slice(0, names.length) };
    if (endsInRemarks && cells.length >= last)
      return { line, cells: [...cells.slice(0, last), cells.slice(last).join(`${delimiter.trim()} `)] };
    const hint =
      cells.length > names.length
        ? "Put a cell that holds the separator in quotes."
        : "Give every cell, empty ones too.";
    throw new InputError(
      `row ${row + 1} (line ${line}) has ${cells.length} cells, but there are ${names.length} columns. ${hint}`,
    );
  });
}

/**
 * `isName` recognises column names, and serves to find their line. If the first line that is not a comment has no such
 * name, the last comment above it that has one is taken. A row of units is joined to the names, as in "distance (Mpc)".
 */
export function readTextTable(path: string, isName: (name: string) => boolean, rules: TableRules = {}): TextTable {
  return withErrorPrefix(path, () => {
    const lines = plainPunctuation(decodeText(readInput(path, MAX_TABLE_BYTES))).split("\n");
    const hasName = (line = ""): boolean => line.split(/[\s,;|"#]+/).some(isName);
    let headerLine = lines.findIndex((line) => !isBlank(line) && !isComment(line));
    const commentLine = lines
      .slice(0, headerLine < 0 ? undefined : headerLine)
      .findLastIndex((line) => isComment(line) && hasName(line));
    if (commentLine >= 0 && !hasName(lines[headerLine])) {
      headerLine = commentLine;
      lines[headerLine] = lines[headerLine].replace(/#\s*/, "");
    }
    // Any lines above the column names are a title, and are skipped.
    const firstLineWithName = lines.findIndex(
      (line, i) => i >= headerLine && i <= headerLine + MAX_TITLE_LINES && !isComment(line) && hasName(line),
    );
    if (headerLine >= 0 && firstLineWithName > headerLine) headerLine = firstLineWithName;
    if (headerLine < 0) throw new InputError("it is empty. It needs a line of column names, and a row for each entry.");
    const unquoted = lines[headerLine].replace(/"[^"]*"/g, "x").trim();
    const delimiter = ["\t", ";", "|", ",", " "].find((candidate) => unquoted.includes(candidate)) ?? "\t";
    const [head, ...body] = splitCells(
      lines.map((line, i) => (i < headerLine || isBlank(line) || isComment(line) ? "" : line)).join("\n"),
      delimiter,
    );

    const names = distinctNames(head.cells.slice(0, head.cells.findLastIndex(Boolean) + 1), rules);
    const isCertain = ({ cells }: Row): boolean => rules.isEntry?.(cells, names) ?? false;
    const units = body[0] && !isCertain(body[0]) ? unitsOf(body[0].cells) : undefined;
    if (units && body[0].cells.length < names.length && delimiter === " ")
      throw new InputError(`line ${body[0].line} has units, but not for every column. Write "-" where there is none.`);
    const notes: string[] = [];
    const entries = body.slice(units ? 1 : 0).filter((row) => {
      const aside = isCertain(row) ? undefined : describeAside(row.cells, names);
      if (aside)
        notes.push(
          `${path}: line ${row.line} ("${row.cells.find(Boolean)!.slice(0, 40)}") is ${aside}, and is left out.`,
        );
      return !aside;
    });
    const rows = withFullRows(entries, names, delimiter, rules);
    if (rows.length === 0) throw new InputError("it has names, but no rows. Add one for each entry.");
    if (delimiter !== ",") refuseAmbiguousCommas(rows);
    // pandas writes its index as a first column without a name.
    const firstColumn = names[0] === "" ? 1 : 0;
    return {
      names: names.map((name, k) => (units?.[k] ? `${name} (${units[k]})` : name)).slice(firstColumn),
      rows: rows.map(({ line, cells }) => ({ line, cells: cells.slice(firstColumn) })),
      mayHaveDecimalCommas: delimiter !== ",",
      notes,
    };
  });
}

/** Turns a missing value ("NaN", "null", "--" and the like) into "", and a number into its plain form. */
export function normaliseCell(cell: string, { mayHaveDecimalCommas }: TextTable): string {
  if (/^(|nan|null|na|n\/a|#n\/a|--?)$/i.test(cell)) return "";
  // With two kinds of mark, as in 1,215.5 or 1.215,5, the first is of thousands.
  const [, whole, thousandsMark, decimalMark, decimals] =
    /^([-+]?[1-9]\d{0,2}(?:([,.\s'])\d{3})+)([,.])(\d+)$/.exec(cell) ?? [];
  if (thousandsMark !== decimalMark) return `${whole.replaceAll(thousandsMark, "")}.${decimals}`;
  const hasDecimalCommas =
    /^[-+]?\d*,\d+(e[-+]?\d+)?$/i.test(cell) ||
    (/^-?[\d,]+(\s*(±|\+\/?-|[-+])\s*[\d,]*\d){1,2}$/.test(cell) && /[±+]/.test(cell));
  return mayHaveDecimalCommas && hasDecimalCommas ? cell.replace(/,(?=\d)/g, ".") : cell;
}
