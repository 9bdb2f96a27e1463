// The fold is linear. So if a model is a mixture of a table's rows and nothing else, each row need be folded only once.
import { type Kernel, LANES, type Vector } from "./kernel.js";
import { RowMixture, type RowTable } from "./mixture.js";
import type { FoldResult, PackedMatrix } from "./packed-matrix.js";

/** Folding one row costs as much as folding a batch of points, so a larger table might cost more than it saves. */
const MAX_FOLDED_ROWS = 4096;
/** A row is multiplied by this for the fold, which drops tiny counts that a large norm could later make significant. */
const ROW_BOOST = 2 ** 34;

/**
 * The table that `sample`, a vector from a model, is a pure mixture of, if the table is small enough to fold by rows.
 */
export function foldableTable(sample: Vector): RowTable | undefined {
  return sample instanceof RowMixture && !sample.isFormed && sample.rows.count <= MAX_FOLDED_ROWS
    ? sample.rows
    : undefined;
}

/** Returns a function like `matrix.fold` that, for a mixture of `table`, mixes the folded rows instead. */
export function prepareTableFold(kernel: Kernel, matrix: PackedMatrix, table: RowTable): (x: Vector) => FoldResult {
  const { rowCount } = matrix;
  const boost = new Float64Array(LANES).fill(ROW_BOOST);

  // A folded row has two values after its counts: their total, and a flag that is -1 if any flux is negative, else 0.
  const folded = kernel.rows(table.count, rowCount + 2, (row) => {
    const grid = { kind: "grid", address: table.addressOf(row), length: table.length } as const;
    const mark = kernel.heap.mark();
    const { rows, total, minInput } = matrix.fold(kernel.outer(grid, boost));
    const counts = new Float64Array(rowCount + 2);
    for (let bin = 0; bin < rowCount; bin++) counts[bin] = kernel.read(rows, bin, 0) / ROW_BOOST;
    counts.set([total[0] / ROW_BOOST, minInput[0] < 0 ? -1 : 0], rowCount);
    kernel.heap.releaseTo(mark);
    return counts;
  });

  return (x) => {
    if (!(x instanceof RowMixture) || x.isFormed || x.rows !== table) return matrix.fold(x);
    const { rowNumbers, weights } = x;
    const { address } = new RowMixture(kernel, folded, rowNumbers, weights);
    const rows: Vector = { kind: "vector", address, length: rowCount };
    const minInput = kernel.readBin(rows, rowCount + 1);
    for (let term = 0; term < weights.length; term++)
      if (weights[term] < 0) minInput[Math.floor((LANES * term) / weights.length)] = -1;
    return { rows, minInput, total: kernel.readBin(rows, rowCount) };
  };
}
