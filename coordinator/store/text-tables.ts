// UltraNest's text files: a header of names without "#", then numbers separated by single spaces.
import { RowLayout } from "../../shared/sampling/problem.js";
import type { BestFitDiagnostics, Outcome, Results } from "../../shared/sampling/results.js";
import { asHeading, parseNumber } from "../../shared/text.js";

const PIECE_BYTES = 2 ** 18;
/** "-1.234567890123456789e-308" and a separator. */
const CELL_BYTES = 27;
const [NEWLINE, POINT, ZERO, LETTER_E] = [..."\n.0e"].map((character) => character.charCodeAt(0));

/**
 * Writes the layout of C's "%.18e", filled with the shortest digits that read back as the same number, and returns
 * where it ends. It writes bytes, as joining strings would take longer than a small run does.
 */
function writeScientific(bytes: Buffer, at: number, value: number): number {
  if (!Number.isFinite(value)) return at + bytes.write(Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf", at);
  const text = value.toExponential();
  const mantissaEnd = at + (value < 0 ? 21 : 20);
  let i = 0;
  for (let code: number; (code = text.charCodeAt(i)) !== LETTER_E; i++) bytes[at++] = code;
  if (i <= 2) bytes[at++] = POINT;
  while (at < mantissaEnd) bytes[at++] = ZERO;
  bytes[at++] = LETTER_E;
  bytes[at++] = text.charCodeAt(i + 1);
  if (text.length === i + 3) bytes[at++] = ZERO;
  for (i += 2; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
  return at;
}

export function formatScientific(value: number): string {
  const bytes = Buffer.allocUnsafe(CELL_BYTES);
  return bytes.toString("latin1", 0, writeScientific(bytes, 0, value));
}

/** Each piece must be used before the next is asked for. */
export function* table(
  columnCount: number,
  rowCount: number,
  cell: (row: number, column: number) => number,
  separator = " ",
): Generator<Buffer> {
  const separatorCode = separator.charCodeAt(0);
  const bytes = Buffer.allocUnsafe(PIECE_BYTES + CELL_BYTES * columnCount);
  const fill = (first: number): { row: number; at: number } => {
    let [row, at] = [first, 0];
    for (; row < rowCount && at < PIECE_BYTES; row++) {
      for (let column = 0; column < columnCount; column++) {
        at = writeScientific(bytes, at, cell(row, column));
        bytes[at++] = separatorCode;
      }
      bytes[at - 1] = NEWLINE;
    }
    return { row, at };
  };
  for (let done = { row: 0, at: 0 }; done.row < rowCount;) {
    done = fill(done.row);
    yield bytes.subarray(0, done.at);
  }
}

function* namedTable(
  names: readonly string[],
  rowCount: number,
  cell: (row: number, column: number) => number,
): Generator<string | Uint8Array> {
  yield `${names.map(asHeading).join(" ")}\n`;
  yield* table(names.length, rowCount, cell);
}

/** The files of `chains/`, by name. */
export function chainFiles(outcome: Outcome): Record<string, Iterable<string | Uint8Array>> {
  const { layout, rows, weights } = outcome.points;
  const { equalWeightRows } = outcome;
  const { width, theta } = layout;
  const weighted = (names: readonly string[], from: number): Iterable<string | Uint8Array> =>
    namedTable(["weight", "logl", ...names], weights.length, (row, column) =>
      column === 0 ? weights[row] : rows[row * width + (column === 1 ? 0 : from + column - 2)],
    );
  const run = outcome.runTable?.();
  const columns = Object.values(run ?? {});
  return {
    "equal_weighted_post.txt": namedTable(
      layout.names,
      equalWeightRows.length,
      (i, k) => rows[equalWeightRows[i] * width + theta + k],
    ),
    "weighted_post.txt": weighted(layout.names, theta),
    "weighted_post_untransformed.txt": weighted(layout.names.slice(0, layout.dimensions), RowLayout.UNIT),
    ...(run && { "run.txt": namedTable(Object.keys(run), columns[0].length, (row, column) => columns[column][row]) }),
  };
}

/** A spreadsheet would run a cell that starts with one of these characters as a formula. */
const quoted = (text: string): string => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;

export function* csv(
  names: readonly string[],
  rowCount: number,
  cell: (row: number, column: number) => number,
): Generator<string | Uint8Array> {
  yield `${names.map(quoted).join(",")}\n`;
  yield* table(names.length, rowCount, cell, ",");
}

/** Rows of named cells, numbers and text. A number that is missing is an empty cell. */
export function* mixedCsv(
  rows: Iterable<readonly (readonly [name: string, value: number | string])[]>,
): Generator<string> {
  const cellOf = (value: number | string): string =>
    typeof value === "number"
      ? Number.isNaN(value)
        ? ""
        : Math.abs(value) < 2 ** 53
          ? String(value)
          : value.toExponential()
      : value === "" || parseNumber(value) !== undefined
        ? value
        : quoted(value);
  let text: string | undefined;
  for (const row of rows) {
    text ??= `${row.map(([name]) => (/^[\w.]+$/.test(name) ? name : quoted(name))).join(",")}\n`;
    text += `${row.map(([, value]) => cellOf(value)).join(",")}\n`;
    if (text.length < PIECE_BYTES) continue;
    yield text;
    text = "";
  }
  yield text ?? "";
}

export function stepparCsv({
  parameters,
  values,
  delta_statistic: rises,
}: NonNullable<BestFitDiagnostics["steppar"]>): Iterable<string | Uint8Array> {
  const last = values.at(-1)!;
  return csv([...parameters, "delta_statistic"], rises.length, (row, column) =>
    column === values.length
      ? rises[row]
      : column === values.length - 1
        ? last[row % last.length]
        : values[0][Math.floor(row / last.length)],
  );
}

export function summaryCsv({ paramnames, posterior }: Results): string {
  const keys = ["mean", "stdev", "median", "errlo", "errup"] as const;
  const header = paramnames.flatMap((name) => keys.map((key) => quoted(`${name}_${key}`)));
  const values = paramnames.flatMap((_, k) => keys.map((key) => formatScientific(posterior[key][k])));
  return `${header.join(",")}\n${values.join(",")}\n`;
}
