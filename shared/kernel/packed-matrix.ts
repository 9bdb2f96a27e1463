import { concatenate, sum } from "../numerics/arrays.js";
import { columnSums, type SparseMatrix } from "../numerics/sparse-matrix.js";
import { BIN_BYTES, type Kernel, type Lanes, type Vector } from "./kernel.js";
import { findSmoothWindows, NODES, type Smoothness, type SmoothWindow } from "./smooth-windows.js";

const BLOCK_SHIFT = 3;
const BLOCK_ROWS = 1 << BLOCK_SHIFT;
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

interface Column {
  readonly weight: number;
  /** Its elements that are not 0: `length` of them from `firstRow`, at `values[at]`. */
  readonly stretches: readonly { firstRow: number; length: number; at: number }[];
  readonly values: Float64Array;
}

/** Neighbouring columns of a part that reach one block of rows. */
interface BlockRun {
  readonly first: number;
  end: number;
  /** Where the part's column 0 would be, in words from the start of the packed values. */
  origin: number;
}

function ownColumns(matrix: SparseMatrix): Column[] {
  const { columnStart, runRow, runLength, values } = matrix;
  let at = 0;
  return Array.from(columnSums(matrix), (weight, column) => {
    const stretches = [];
    for (let run = columnStart[column]; run < columnStart[column + 1]; at += runLength[run++])
      stretches.push({ firstRow: runRow[run], length: runLength[run], at });
    return { weight, stretches, values };
  });
}

function nodeColumns({ columns, firstRow }: SmoothWindow, replaced: readonly Column[]): Column[] {
  const weight = sum(replaced.map((own) => own.weight)) / NODES;
  return columns.map((values) => {
    const stretches = [];
    for (let at = 0, end: number; at < values.length; at = end + 1) {
      end = values.indexOf(0, at);
      if (end < 0) end = values.length;
      if (end > at) stretches.push({ firstRow: firstRow + at, length: end - at, at });
    }
    return { weight, stretches, values };
  });
}

function runsByBlock(columns: readonly Column[], blocks: number): (BlockRun[] | undefined)[] {
  const runs = new Array<BlockRun[] | undefined>(blocks);
  columns.forEach(({ stretches }, column) => {
    for (const { firstRow, length } of stretches) {
      for (let block = firstRow >> BLOCK_SHIFT; block <= (firstRow + length - 1) >> BLOCK_SHIFT; block++) {
        const own = (runs[block] ??= []);
        const last = own.at(-1);
        if (last && column <= last.end + LONGEST_GAP && column < last.first + LONGEST_RUN) last.end = column + 1;
        else own.push({ first: column, end: column + 1, origin: 0 });
      }
    }
  });
  return runs;
}

function packValues(packed: Float32Array, columns: readonly Column[], runs: readonly (BlockRun[] | undefined)[]): void {
  const current = new Int32Array(runs.length);
  columns.forEach(({ weight, stretches, values }, column) => {
    for (const { firstRow, length, at } of stretches) {
      for (let row = firstRow, end = firstRow + length; row < end;) {
        const block = row >> BLOCK_SHIFT;
        const own = runs[block]!;
        while (own[current[block]].end <= column) current[block]++;
        const start = own[current[block]].origin + BLOCK_ROWS * (column - block);
        for (const blockEnd = Math.min(end, BLOCK_ROWS * (block + 1)); row < blockEnd; row++) {
          const share = values[at + row - firstRow] / weight;
          if (Math.abs(share) >= SMALLEST_SHARE) packed[start + row] = share;
        }
      }
    }
  });
}

/**
 * A matrix without negative elements, laid out for assembly/fold.ts. Each column is divided by its sum, which
 * goes to the input instead: the input is then in counts, and it is plain how small a value may be dropped.
 *
 * The first part is always folded: it has the nodes of the smooth windows, and the columns between those. Each
 * window's own columns are a part that is folded only if some lane is not smooth there.
 */
export class PackedMatrix {
  private readonly blocks: number;
  private readonly parts: number;
  private readonly openColumns: number;
  private readonly allColumns: number;
  private readonly addresses: Readonly<
    Record<"layout" | "values" | "gates" | "stretches" | "weights" | "basis", number>
  >;

  constructor(
    private readonly kernel: Kernel,
    matrix: SparseMatrix,
    smoothness: Smoothness,
  ) {
    const windows = findSmoothWindows(matrix, smoothness);
    const columns = ownColumns(matrix);
    const [open, gated, inOrder]: Column[][][] = [[], [], []];
    const stretches: number[] = [];
    let done = 0;
    for (const window of windows) {
      const { first, length, nodes } = window;
      const [plain, own] = [columns.slice(done, first), columns.slice(first, first + length)];
      const atNodes = nodeColumns(window, own);
      open.push(plain, atNodes);
      gated.push(own);
      inOrder.push(plain, atNodes, own);
      stretches.push(plain.length, length, ...nodes.map((node) => node - first));
      done = first + length;
    }
    open.push(columns.slice(done));
    inOrder.push(columns.slice(done));
    stretches.push(columns.length - done, 0);

    const parts = [open.flat(), ...gated];
    this.blocks = Math.ceil(matrix.rowCount / BLOCK_ROWS);
    const runs = parts.map((part) => runsByBlock(part, this.blocks));
    const layout: number[] = [];
    let [words, firstColumn] = [0, 0];
    runs.forEach((byBlock, part) => {
      const header = layout.push(0, words) - 2;
      byBlock.forEach((own, block) => {
        for (const run of own!) {
          layout.push(block, firstColumn + run.first, run.end - run.first);
          layout[header]++;
          run.origin = words - BLOCK_ROWS * run.first;
          words += BLOCK_ROWS * (run.end - run.first);
        }
      });
      firstColumn += parts[part].length;
    });

    const { heap } = kernel;
    this.parts = parts.length;
    this.openColumns = parts[0].length;
    this.allColumns = firstColumn;
    this.addresses = {
      layout: heap.copy(layout, "i32"),
      gates: heap.copy(new Int32Array(parts.length).fill(1), "i32"),
      stretches: heap.copy(stretches, "i32"),
      weights: kernel.grid(inOrder.flat().map(({ weight }) => weight)).address,
      basis: kernel.grid(concatenate([[smoothness.tolerance], ...windows.map(({ basis }) => basis)])).address,
      values: heap.allocate(4 * words),
    };
    const packed = heap.f32.subarray(this.addresses.values / 4, this.addresses.values / 4 + words).fill(0);
    parts.forEach((part, k) => packValues(packed, part, runs[k]));
  }

  /** matrix × x for every lane. */
  fold(x: Vector): Folded {
    const { kernel } = this;
    const { layout, values, gates, stretches, weights, basis } = this.addresses;
    const input = kernel.vector(this.allColumns).address;
    const summary = kernel.vector(2);
    const rows = kernel.vector(this.blocks * BLOCK_ROWS);
    const gated = input + this.openColumns * BIN_BYTES;
    kernel.primitives.splitSmooth(input, gated, summary.address, gates + 4, x.address, stretches, weights, basis);
    kernel.primitives.fold(rows.address, input, layout, values, gates, this.parts, this.blocks);
    return { rows, leastInput: kernel.readBin(summary, 0), total: kernel.readBin(summary, 1) };
  }
}
