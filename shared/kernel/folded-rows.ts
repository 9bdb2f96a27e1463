// The fold is linear. So if a model is a mixture of a table's rows and nothing else, each row need be folded only once.
import { type Kernel, LANES, type Vector } from "./kernel.js";
import { Mixture, type Rows } from "./mixture.js";
import type { Folded, PackedMatrix } from "./packed-matrix.js";

/** To fold a row costs what a batch does, so a larger table might cost more than it saves. */
const MAX_ROWS = 4096;
/** A row is folded this much brighter, since the fold drops faint counts, which a large norm could bring into view. */
const BRIGHTENING = 2 ** 34;

/** The table, if `sample`, one of a model's vectors, shows that the shortcut suits the model. */
export function tableOf(sample: Vector): Rows | undefined {
  return sample instanceof Mixture && !sample.isFormed && sample.rows.count <= MAX_ROWS ? sample.rows : undefined;
}

/** `matrix.fold`, with the shortcut for any mixture of `table`. */
export function foldingRowsOnce(kernel: Kernel, matrix: PackedMatrix, table: Rows): (x: Vector) => Folded {
  const { rowCount } = matrix;
  const brightening = new Float64Array(LANES).fill(BRIGHTENING);

  // After its counts a row has their total, and then 0, or -1 if it has a negative flux.
  const folded = kernel.rows(table.count, rowCount + 2, (row) => {
    const grid = { kind: "grid", address: table.addressOf(row), length: table.length } as const;
    const top = kernel.heap.mark();
    const { rows, total, leastInput } = matrix.fold(kernel.outer(grid, brightening));
    const counts = new Float64Array(rowCount + 2);
    for (let bin = 0; bin < rowCount; bin++) counts[bin] = kernel.read(rows, bin, 0) / BRIGHTENING;
    counts.set([total[0] / BRIGHTENING, leastInput[0] < 0 ? -1 : 0], rowCount);
    kernel.heap.releaseTo(top);
    return counts;
  });

  return (x) => {
    if (!(x instanceof Mixture) || x.isFormed || x.rows !== table) return matrix.fold(x);
    const { rowNumbers, weights } = x;
    const { address } = new Mixture(kernel, folded, rowNumbers, weights);
    const rows: Vector = { kind: "vector", address, length: rowCount };
    const leastInput = kernel.readBin(rows, rowCount + 1);
    for (let term = 0; term < weights.length; term++)
      if (weights[term] < 0) leastInput[Math.floor((LANES * term) / weights.length)] = -1;
    return { rows, leastInput, total: kernel.readBin(rows, rowCount) };
  };
}
