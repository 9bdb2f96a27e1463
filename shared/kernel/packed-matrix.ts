import { concatenate } from "../numerics/arrays.js";
import { columnCount } from "../numerics/sparse-matrix.js";
import { BIN_BYTES, type Kernel, type Lanes, type Vector } from "./kernel.js";
import { findSmoothWindows, NODES, type Smoothness } from "./smooth-windows.js";
import { BLOCK_ROWS, type ScaledMatrix, storeTiles } from "./tiles.js";

/** The product of a response and a model, for each lane. */
export interface FoldResult {
  /** The counts in each row of the matrix. */
  readonly rows: Vector;
  /** Negative if any input value was. */
  readonly minInput: Lanes;
  /** About the sum of all rows, if no input is negative; not finite after an overflow. */
  readonly total: Lanes;
}

/**
 * The fold sums each tile apart, which keeps the rounding error of a long row near 2e-7. Where a fit tolerates little
 * more than that, narrower tiles take a third off the error.
 */
const tileColumnsFor = (tolerance: number): number => (tolerance < 2e-6 ? 16 : 32);

/** About how many elements each column has, once rows are merged. */
function columnSizes({ matrix, rows }: ScaledMatrix): Int32Array {
  const { columnStart, runRow, runLength } = matrix;
  const isSeen = new Uint8Array(rows.rowCount);
  const distinctBefore = new Int32Array(matrix.rowCount + 1);
  for (let row = 0; row < matrix.rowCount; row++) {
    const target = rows.target[row];
    distinctBefore[row + 1] = distinctBefore[row] + (target < 0 ? 0 : 1 - isSeen[target]);
    if (target >= 0) isSeen[target] = 1;
  }
  const sizes = new Int32Array(columnCount(matrix));
  for (let column = 0; column < sizes.length; column++)
    for (let run = columnStart[column]; run < columnStart[column + 1]; run++)
      sizes[column] += distinctBefore[runRow[run] + runLength[run]] - distinctBefore[runRow[run]];
  return sizes;
}

/**
 * A matrix without negative elements, laid out for assembly/fold.ts. Each column is divided by its sum, and the input
 * is multiplied by that sum instead. The input is then in counts, so one fixed limit says which values may be dropped.
 *
 * There are two kinds of column. "Open" columns are always folded: the interpolation nodes of the smooth windows
 * (smooth-windows.ts), and the columns between windows. "Gated" columns are those within a window. They are folded
 * only if the window's flag, its gate, says that the model is not smooth there in some lane.
 */
export class PackedMatrix {
  readonly rowCount: number;
  readonly storedElements: number;
  private readonly tileCount: number;
  private readonly openColumns: number;
  private readonly allColumns: number;
  private readonly addresses: Readonly<Record<"tiles" | "gates" | "stretches" | "weights" | "basis", number>>;

  constructor(
    private readonly kernel: Kernel,
    source: ScaledMatrix,
    smoothness: Smoothness,
  ) {
    const { heap } = kernel;
    const columns = columnCount(source.matrix);
    const windows = findSmoothWindows(kernel, columnSizes(source), smoothness);
    // For each window: the number of columns since the last window, its length, and its nodes.
    const stretches: number[] = [];
    let lastWindowEnd = 0;
    let gatedColumns = 0;
    for (const { first, length, nodes } of windows) {
      stretches.push(first - lastWindowEnd, length, ...nodes);
      lastWindowEnd = first + length;
      gatedColumns += length;
    }
    stretches.push(columns - lastWindowEnd, 0);

    this.rowCount = source.rows.rowCount;
    this.allColumns = columns + NODES * windows.length;
    this.openColumns = this.allColumns - gatedColumns;
    const { list, weights, storedElements } = storeTiles(heap, source, windows, {
      openColumns: this.openColumns,
      tileColumns: tileColumnsFor(smoothness.tolerance),
    });
    // Gate 0 stays open, for the tiles of open columns. `fold` sets the others for each batch.
    const gates = heap.copy(new Int32Array(1 + windows.length).fill(1), "i32");
    this.storedElements = storedElements;
    this.tileCount = list.length;
    this.addresses = {
      gates,
      tiles: heap.copy(
        list.flatMap(([gate, runs, values]) => [gates + 4 * gate, runs, values]),
        "i32",
      ),
      stretches: heap.copy(stretches, "i32"),
      weights: kernel.grid(weights).address,
      basis: kernel.grid(concatenate([[smoothness.tolerance], ...windows.map(({ basis }) => basis)])).address,
    };
  }

  /** matrix × x for every lane. */
  fold(x: Vector): FoldResult {
    const { kernel } = this;
    const { tiles, gates, stretches, weights, basis } = this.addresses;
    const blocks = Math.ceil(this.rowCount / BLOCK_ROWS);
    const input = kernel.vector(this.allColumns).address;
    const summary = kernel.vector(2);
    const rows = kernel.vector(blocks * BLOCK_ROWS);
    const gated = input + this.openColumns * BIN_BYTES;
    kernel.primitives.splitSmooth(input, gated, summary.address, gates + 4, x.address, stretches, weights, basis);
    kernel.primitives.fold(rows.address, input, tiles, this.tileCount, blocks);
    return { rows, minInput: kernel.readBin(summary, 0), total: kernel.readBin(summary, 1) };
  }
}
