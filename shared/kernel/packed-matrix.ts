import { concatenate, sum } from "../numerics/arrays.js";
import { columnSums, forEachRun, type SparseMatrix } from "../numerics/sparse-matrix.js";
import { BIN_BYTES, type Grid, type Kernel, type Lanes, UNIT_LANES, type Vector } from "./kernel.js";
import { findSmoothWindows, NODES, type Smoothness, type SmoothWindow } from "./smooth-windows.js";

const ROWS_PER_BLOCK = 4;
/** Elements below this share of their column are dropped, so that no product in the fold is a denormal. */
const SMALLEST_SHARE = 1e-18;
/** Up to this many empty columns are cheaper to multiply through than to start a new run after. */
const LONGEST_GAP = 4;
/** Each run is summed apart, which keeps the rounding error of a long row small. */
const LONGEST_RUN = 32;

export interface Folded {
  readonly rows: Vector;
  /** Negative if any input value was. */
  readonly leastInput: Lanes;
  /** About the sum of all rows, if no input is negative; not finite after an overflow. */
  readonly total: Lanes;
}

/** Columns that reach one block of rows, and are folded or skipped together. */
interface BlockRun {
  readonly first: number;
  end: number;
  /** Which flag says whether to fold it. */
  readonly gate: number;
  /** Where column 0 would be, in words from the start of the packed values. */
  origin: number;
}

type Visit = (column: number, firstRow: number, length: number, values: Float64Array, at: number) => void;

/** Visits the stretches of the matrix's own columns, then those of the windows' node columns. */
function forEachStretch(matrix: SparseMatrix, windows: readonly SmoothWindow[], visit: Visit): void {
  forEachRun(matrix, (column, firstRow, length, at) => visit(column, firstRow, length, matrix.values, at));
  let column = matrix.columnStart.length - 1;
  for (const { columns, firstRow } of windows) {
    for (const values of columns) {
      for (let at = 0, end: number; at < values.length; at = end + 1) {
        end = values.indexOf(0, at);
        if (end < 0) end = values.length;
        if (end > at) visit(column, firstRow + at, end - at, values, at);
      }
      column++;
    }
  }
}

/**
 * A matrix without negative elements, laid out for assembly/fold.ts. Each column is divided by its sum, which
 * goes to the input instead: the input is then in counts, and it is plain how small a value may be dropped.
 */
export class PackedMatrix {
  private readonly weights: Grid;
  private readonly blocks: number;
  private readonly windowCount: number;
  private readonly tolerance: number;
  private readonly addresses: Readonly<Record<"layout" | "values" | "gates" | "windows" | "basis", number>>;

  constructor(
    private readonly kernel: Kernel,
    matrix: SparseMatrix,
    smoothness: Smoothness,
  ) {
    const windows = findSmoothWindows(matrix, smoothness);
    const sums = columnSums(matrix);
    const nodeWeights = windows.map(({ first, length }) =>
      new Array<number>(NODES).fill(sum(sums.subarray(first, first + length)) / NODES),
    );
    const weights = concatenate([sums, ...nodeWeights]);
    // One gate for each window's own columns, and a last one that is always open.
    const gates = new Int32Array(weights.length).fill(windows.length);
    windows.forEach(({ first, length }, gate) => gates.fill(gate, first, first + length));

    this.blocks = Math.ceil(matrix.rowCount / ROWS_PER_BLOCK);
    const runs = Array.from({ length: this.blocks }, (): BlockRun[] => []);
    forEachStretch(matrix, windows, (column, firstRow, length) => {
      for (let block = firstRow >> 2; block <= (firstRow + length - 1) >> 2; block++) {
        const last = runs[block].at(-1);
        const joins =
          last?.gate === gates[column] && column <= last.end + LONGEST_GAP && column < last.first + LONGEST_RUN;
        if (joins) last.end = column + 1;
        else runs[block].push({ first: column, end: column + 1, gate: gates[column], origin: 0 });
      }
    });
    // The runs that are always folded lie apart from the rest: gaps of skipped ones would stall a large matrix.
    const isGated = ({ gate }: BlockRun): number => Number(gate < windows.length);
    let words = 0;
    for (const run of runs.flat().sort((a, b) => isGated(a) - isGated(b))) {
      run.origin = words - ROWS_PER_BLOCK * run.first;
      words += ROWS_PER_BLOCK * (run.end - run.first);
    }
    const layout: number[] = [];
    for (const own of runs) {
      layout.push(own.length);
      for (const { first, end, gate, origin } of own)
        layout.push(first, end - first, gate, origin + ROWS_PER_BLOCK * first);
    }

    const { heap } = kernel;
    this.weights = kernel.grid(weights);
    this.windowCount = windows.length;
    this.tolerance = smoothness.tolerance;
    this.addresses = {
      layout: heap.copy(layout, "i32"),
      gates: heap.copy(new Int32Array(windows.length + 1).fill(1), "i32"),
      windows: heap.copy(
        windows.flatMap(({ first, length, nodes }) => [first, length, ...nodes]),
        "i32",
      ),
      basis: heap.copy(concatenate(windows.map(({ basis }) => basis)), "f32"),
      values: heap.allocate(4 * words),
    };
    const packed = heap.f32.subarray(this.addresses.values / 4, this.addresses.values / 4 + words).fill(0);
    const current = new Int32Array(this.blocks);
    forEachStretch(matrix, windows, (column, firstRow, length, values, at) => {
      for (let row = firstRow, end = firstRow + length; row < end;) {
        const block = row >> 2;
        while (runs[block][current[block]].end <= column) current[block]++;
        const start = runs[block][current[block]].origin + ROWS_PER_BLOCK * column;
        do {
          const share = values[at++] / weights[column];
          if (Math.abs(share) >= SMALLEST_SHARE) packed[start + (row & 3)] = share;
        } while (++row < end && row & 3);
      }
    });
  }

  /** matrix × x for every lane. */
  fold(x: Vector): Folded {
    const { kernel, weights } = this;
    const { primitives } = kernel;
    const { layout, values, gates, windows, basis } = this.addresses;
    const input = kernel.vector(weights.length).address;
    const summary = kernel.vector(2);
    const rows = kernel.vector(this.blocks * ROWS_PER_BLOCK);
    kernel.heap.f32.copyWithin(input / 4, x.address / 4, (x.address + x.length * BIN_BYTES) / 4);
    primitives.splitSmooth(
      input,
      input + x.length * BIN_BYTES,
      gates,
      windows,
      basis,
      this.tolerance,
      this.windowCount,
    );
    primitives.weigh(input, weights.address, summary.address, weights.length);
    primitives.fold(rows.address, input, layout, values, gates, this.blocks);
    return {
      rows,
      leastInput: UNIT_LANES.map((_, lane) => kernel.read(summary, 0, lane)),
      total: UNIT_LANES.map((_, lane) => kernel.read(summary, 1, lane)),
    };
  }
}
