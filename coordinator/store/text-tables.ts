// UltraNest's text files: a header of names without "#", then numbers separated by single spaces.
import { RowLayout } from "../../shared/sampling/problem.js";
import type { BestFitDiagnostics, Outcome, Results } from "../../shared/sampling/results.js";
import { asHeading, parseNumber } from "../../shared/text.js";
import { formatScientific, table } from "./scientific.js";

const PIECE_BYTES = 2 ** 18;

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
