// UltraNest's text files: a header of names without "#", then numbers separated by single spaces.
import { RowLayout } from "../../shared/sampling/problem.js";
import type { BestFitDiagnostics, Outcome, Results } from "../../shared/sampling/results.js";
import { asHeading, parseNumber } from "../../shared/text.js";
import { formatScientific, formatTable } from "./scientific.js";

const PIECE_BYTES = 2 ** 18;

function* namedTable(
  names: readonly string[],
  rowCount: number,
  cell: (row: number, column: number) => number,
): Generator<string | Uint8Array> {
  yield `${names.map(asHeading).join(" ")}\n`;
  yield* formatTable(names.length, rowCount, cell);
}

/** The files of `chains/`, by name. */
export function chainFiles(outcome: Outcome): Record<string, Iterable<string | Uint8Array>> {
  const { layout, rows, weights } = outcome.points;
  const { equalWeightRows } = outcome;
  const { width, theta } = layout;
  const weighted = (names: readonly string[], firstColumn: number): Iterable<string | Uint8Array> =>
    namedTable(["weight", "logl", ...names], weights.length, (row, column) => {
      if (column === 0) return weights[row];
      return rows[row * width + (column === 1 ? 0 : firstColumn + column - 2)];
    });
  const runTable = outcome.runTable?.();
  const columns = Object.values(runTable ?? {});
  return {
    "equal_weighted_post.txt": namedTable(
      layout.names,
      equalWeightRows.length,
      (i, k) => rows[equalWeightRows[i] * width + theta + k],
    ),
    "weighted_post.txt": weighted(layout.names, theta),
    "weighted_post_untransformed.txt": weighted(layout.names.slice(0, layout.dimensions), RowLayout.UNIT),
    ...(runTable && {
      "run.txt": namedTable(Object.keys(runTable), columns[0].length, (row, column) => columns[column][row]),
    }),
  };
}

/**
 * Quotes a CSV cell. A leading =, +, - or @ gets an apostrophe, as a spreadsheet would otherwise run the cell as a
 * formula.
 */
const quoted = (text: string): string => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;

/** A CSV table of numbers, below a line of names. */
export function* csv(
  names: readonly string[],
  rowCount: number,
  cell: (row: number, column: number) => number,
): Generator<string | Uint8Array> {
  yield `${names.map(quoted).join(",")}\n`;
  yield* formatTable(names.length, rowCount, cell, ",");
}

function mixedCell(value: number | string): string {
  if (typeof value === "string") return value === "" || parseNumber(value) !== undefined ? value : quoted(value);
  if (Number.isNaN(value)) return "";
  return Math.abs(value) < 2 ** 53 ? String(value) : value.toExponential();
}

/**
 * A CSV table of numbers and text, with the names of the first row's cells as its header. NaN becomes an empty cell.
 */
export function* mixedCsv(
  rows: Iterable<readonly (readonly [name: string, value: number | string])[]>,
): Generator<string> {
  let text: string | undefined;
  for (const row of rows) {
    text ??= `${row.map(([name]) => (/^[\w.]+$/.test(name) ? name : quoted(name))).join(",")}\n`;
    text += `${row.map(([, value]) => mixedCell(value)).join(",")}\n`;
    if (text.length < PIECE_BYTES) continue;
    yield text;
    text = "";
  }
  yield text ?? "";
}

/** The grid of one or two parameters, a row for each grid point. The last parameter varies fastest. */
export function stepparCsv({
  parameters,
  values,
  delta_statistic: deltaStatistic,
}: NonNullable<BestFitDiagnostics["steppar"]>): Iterable<string | Uint8Array> {
  const lastAxis = values.at(-1)!;
  return csv([...parameters, "delta_statistic"], deltaStatistic.length, (row, column) => {
    if (column === values.length) return deltaStatistic[row];
    if (column === values.length - 1) return lastAxis[row % lastAxis.length];
    return values[0][Math.floor(row / lastAxis.length)];
  });
}

export function summaryCsv({ paramnames, posterior }: Results): string {
  const keys = ["mean", "stdev", "median", "errlo", "errup"] as const;
  const header = paramnames.flatMap((name) => keys.map((key) => quoted(`${name}_${key}`)));
  const values = paramnames.flatMap((_, k) => keys.map((key) => formatScientific(posterior[key][k])));
  return `${header.join(",")}\n${values.join(",")}\n`;
}
