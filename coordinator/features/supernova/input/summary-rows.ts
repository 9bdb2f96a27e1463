// The rows of a table that sum up its epochs or remark on them, and must not become epochs themselves.
import type { Notices } from "../../../../shared/notices.js";
import { sum } from "../../../../shared/numerics/arrays.js";
import { parseNumber } from "../../../../shared/text.js";
import { SUMMARY_LABEL } from "../../../input/table-asides.js";

interface LabelledCells {
  readonly label: string;
  readonly cells: ReadonlyMap<string, string>;
}

const LABEL_COLUMNS = ["data", "name", "model", "instrument"];
/** A spreadsheet may round its totals by this fraction. */
const SUM_TOLERANCE = 1e-3;
/** It takes this many sums to show that a row without a label is a total. */
const MIN_SUMMED_COLUMNS = 3;

/** Whether every number of `row` but 0 is the sum of its column in the `others`. */
function isSumOf(row: LabelledCells, others: readonly LabelledCells[]): boolean {
  const numberIn = ({ cells }: LabelledCells, column: string): number => parseNumber(cells.get(column) ?? "") ?? 0;
  const columns = [...row.cells.keys()].filter((column) => numberIn(row, column) !== 0);
  const isSum = (column: string): boolean =>
    Math.abs(sum(others.map((other) => numberIn(other, column))) / numberIn(row, column) - 1) < SUM_TOLERANCE;
  return others.length > 1 && columns.length >= MIN_SUMMED_COLUMNS && columns.every(isSum);
}

/** One cell of text, in any column, that is not a file's name. */
function isRemark({ cells }: LabelledCells): boolean {
  const filled = [...cells.values()].filter(Boolean);
  return filled.length === 1 && parseNumber(filled[0]) === undefined && !/^\S+\.\w+$/.test(filled[0]);
}

/** Reading a table drops the rows that begin with a note, or a word such as "Total". These have it elsewhere, or not at all. */
export function withoutSummaryRows<Row extends LabelledCells>(rows: readonly Row[], notices: Notices): Row[] {
  const entries = rows.filter(
    (row) => !isRemark(row) && !LABEL_COLUMNS.some((column) => SUMMARY_LABEL.test(row.cells.get(column) ?? "")),
  );
  // If no epoch is left, the rows are kept, for an error that says what they lack.
  if (entries.length === 0) return [...rows];
  const kept = isSumOf(entries.at(-1)!, entries.slice(0, -1)) ? entries.slice(0, -1) : entries;
  for (const row of rows)
    if (!kept.includes(row)) notices.note(`Left out, as it is a summary or a note: ${row.label}.`);
  return kept;
}
