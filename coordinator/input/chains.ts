// A run's folder and its weighted chains, ours or UltraNest's, column by column.
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { columnOfRows } from "../../shared/numerics/arrays.js";
import { findRun } from "../store/read-guess.js";
import { readWeightedTable, type Table } from "../store/read-table.js";
import { holdsRun, RUN_FILES } from "../store/run-files.js";

export interface Chains {
  readonly weights: Float64Array;
  /** A column for each parameter, and for each sampled one in the unit cube. */
  readonly values: readonly Float64Array[];
  readonly units: readonly Float64Array[];
}

export function runFolderOf(given: string): string {
  const folder = holdsRun(given) ? given : findRun(given);
  if (folder === undefined) throw new InputError(`${given} is not a run. Name the folder that --out made.`);
  return folder;
}

export const columnsOf = ({ values, columns }: Pick<Table, "values" | "columns">): Float64Array[] =>
  Array.from({ length: columns }, (_, k) => columnOfRows(values, columns, k));

export function readChains(run: string, paramNames: readonly string[]): Chains {
  const [[weights, , ...values], [, , ...units]] = ["", "_untransformed"].map((ending) =>
    columnsOf(readWeightedTable(join(run, `chains/weighted_post${ending}.txt`))),
  );
  if (values.length !== paramNames.length || units[0]?.length !== weights.length)
    throw new InputError(`the chains of ${run} do not match its ${RUN_FILES.results}. Restore them, or run it again.`);
  return { weights, values, units };
}
