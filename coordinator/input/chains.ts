// Finds a run's folder and reads its weighted chains as columns, whether Rookery or UltraNest wrote them.
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { columnOfRows } from "../../shared/numerics/arrays.js";
import { findRun } from "../store/read-guess.js";
import { readWeightedTable, type Table } from "../store/read-table.js";
import { holdsRun, RUN_FILES } from "../store/run-files.js";

export interface Chains {
  readonly weights: Float64Array;
  /** A column for each parameter. */
  readonly values: readonly Float64Array[];
  /** A column for each sampled parameter, with its coordinates in the unit cube. */
  readonly unitCube: readonly Float64Array[];
}

export function runFolderOf(path: string): string {
  const folder = holdsRun(path) ? path : findRun(path);
  if (folder === undefined) throw new InputError(`${path} is not a run. Name the folder that --out made.`);
  return folder;
}

export const columnsOf = ({ values, columns }: Pick<Table, "values" | "columns">): Float64Array[] =>
  Array.from({ length: columns }, (_, k) => columnOfRows(values, columns, k));

export function readChains(run: string, paramNames: readonly string[]): Chains {
  // Both tables start with a column of weights and one of ln L.
  const [weights, , ...values] = columnsOf(readWeightedTable(join(run, "chains/weighted_post.txt")));
  const [, , ...unitCube] = columnsOf(readWeightedTable(join(run, "chains/weighted_post_untransformed.txt")));
  if (values.length !== paramNames.length || unitCube[0]?.length !== weights.length)
    throw new InputError(`the chains of ${run} do not match its ${RUN_FILES.results}. Restore them, or run it again.`);
  return { weights, values, unitCube };
}
