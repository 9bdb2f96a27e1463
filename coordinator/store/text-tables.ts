// UltraNest's text files: a header of names without "#", then numbers separated by single spaces.
import { RowLayout } from "../../shared/sampling/problem.js";
import type { Outcome, Results } from "../../shared/sampling/results.js";

const ROWS_PER_PIECE = 2000;
const ZEROS = "000000000000000000";

/** The layout of C's "%.18e", filled with the shortest digits that read back as the same number. */
export function formatScientific(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  const text = value.toExponential();
  const e = text.lastIndexOf("e");
  const decimals = e - (value < 0 ? 3 : 2); // -1 if there is no point
  const exponent = text.length - e === 3 ? `e${text[e + 1]}0${text[e + 2]}` : text.slice(e);
  return text.slice(0, e) + (decimals < 0 ? `.${ZEROS}` : ZEROS.slice(decimals)) + exponent;
}

function* table(names: readonly string[], rowCount: number, line: (row: number) => string): Generator<string> {
  yield `${names.join(" ")}\n`;
  for (let start = 0; start < rowCount; start += ROWS_PER_PIECE) {
    let piece = "";
    for (let row = start; row < Math.min(rowCount, start + ROWS_PER_PIECE); row++) piece += `${line(row)}\n`;
    yield piece;
  }
}

/** The files of `chains/`, by name. */
export function chainFiles(outcome: Outcome): Record<string, Iterable<string>> {
  const { layout, rows, weights } = outcome.points;
  const { equalWeightRows } = outcome;
  const cells = (row: number, from: number, to: number): string => {
    let text = formatScientific(rows[row * layout.width + from]);
    for (let k = from + 1; k < to; k++) text += ` ${formatScientific(rows[row * layout.width + k])}`;
    return text;
  };
  const weighted = (names: readonly string[], from: number): Iterable<string> =>
    table(
      ["weight", "logl", ...names],
      weights.length,
      (row) => `${formatScientific(weights[row])} ${cells(row, 0, 1)} ${cells(row, from, from + names.length)}`,
    );
  const run = outcome.runTable?.() ?? {};
  const columns = Object.values(run);
  return {
    "equal_weighted_post.txt": table(layout.names, equalWeightRows.length, (i) =>
      cells(equalWeightRows[i], layout.theta, layout.width),
    ),
    "weighted_post.txt": weighted(layout.names, layout.theta),
    "weighted_post_untransformed.txt": weighted(layout.names.slice(0, layout.dimensions), RowLayout.UNIT),
    ...(outcome.runTable && {
      "run.txt": table(Object.keys(run), columns[0].length, (row) =>
        columns.map((column) => formatScientific(column[row])).join(" "),
      ),
    }),
  };
}

export function summaryCsv({ paramnames, posterior }: Results): string {
  const keys = ["mean", "stdev", "median", "errlo", "errup"] as const;
  // A spreadsheet would run a cell that starts with one of these characters as a formula.
  const quoted = (text: string): string => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const header = paramnames.flatMap((name) => keys.map((key) => quoted(`${name}_${key}`)));
  const values = paramnames.flatMap((_, k) => keys.map((key) => formatScientific(posterior[key][k])));
  return `${header.join(",")}\n${values.join(",")}\n`;
}
