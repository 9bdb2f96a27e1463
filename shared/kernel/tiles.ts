// Cuts a matrix into the tiles that assembly/fold.ts reads: strips of up to 32 columns, of which only the blocks of 8
// rows that hold elements are stored. assembly/packing.ts does the arithmetic. packed-matrix.ts explains open and gated
// columns.
import type { RowMap, SparseMatrix } from "../numerics/sparse-matrix.js";
import type { Heap } from "./heap.js";
import { instantiatePrimitives } from "./primitives.js";
import { NODES, type SmoothWindow } from "./smooth-windows.js";

export const BLOCK_ROWS = 8;
/** A column of less weight counts as empty, since float32 could not hold the weight. */
const MIN_COLUMN_WEIGHT = 1e-37;

/** rows × matrix × diag(columnScale), with no negative element. */
export interface ScaledMatrix {
  readonly matrix: SparseMatrix;
  readonly rows: RowMap;
  readonly columnScale?: Float64Array;
}

export interface StoredTiles {
  /**
   * For each tile: its gate, and the addresses of its runs and values. The gate is 0 for a tile of open columns, and
   * otherwise the number of the tile's window, counted from 1.
   */
  readonly list: readonly (readonly [gate: number, runs: number, values: number])[];
  /** What each column was divided by, in the order of assembly/smooth.ts. */
  readonly weights: readonly number[];
  /** How many values the tiles hold, with the zeros that fill their blocks. */
  readonly storedElements: number;
}

/** A tile that is being filled. */
interface DraftTile {
  /** The addresses of the dense float64 tile and of its masks, as assembly/packing.ts describes them. */
  readonly tile: number;
  readonly masks: number;
  /** 1 / the weight of each column. */
  readonly factors: Float64Array;
  firstColumn: number;
  count: number;
}

/**
 * All matrices are packed in this one instance, so that the dense drafts do not enlarge the memory of each fit's
 * kernel.
 */
let packer: ReturnType<typeof instantiatePrimitives> | undefined;

/** Stores the tiles in `target`. The open columns are numbered from 0, and the gated ones from `openColumns`. */
export function storeTiles(
  target: Heap,
  { matrix, rows, columnScale }: ScaledMatrix,
  windows: readonly SmoothWindow[],
  { openColumns, tileColumns }: Readonly<Record<"openColumns" | "tileColumns", number>>,
): StoredTiles {
  packer ??= instantiatePrimitives({});
  const { heap, primitives } = packer;
  const { columnStart, runLength } = matrix;
  const blocks = Math.ceil(rows.rowCount / BLOCK_ROWS);
  const tileElements = tileColumns * BLOCK_ROWS * blocks;
  heap.reset();
  const [open, gated] = [0, openColumns].map((firstColumn): DraftTile => {
    const tile = heap.allocate(8 * tileElements);
    const masks = heap.copy(new Int32Array(blocks), "i32");
    heap.f64.fill(0, tile / 8, tile / 8 + tileElements);
    return { tile, masks, factors: new Float64Array(tileColumns), firstColumn, count: 0 };
  });
  const runs = heap.allocate(4 + 12 * tileColumns * blocks);
  const values = heap.allocate(4 * tileElements);
  const firstRows = heap.copy(matrix.runRow, "i32");
  const lengths = heap.copy(runLength, "i32");
  const targets = heap.copy(rows.target, "i32");
  const rowWeights = heap.copy(rows.weight, "f64");
  const list: [number, number, number][] = [];
  const weights: number[] = [];
  let column = 0;
  let valuesDone = 0;
  let storedElements = 0;

  /** Ends the draft's next column, whose elements add up to `sum`, and returns the column's weight. */
  const endColumn = (draft: DraftTile, sum: number): number => {
    draft.factors[draft.count++] = sum < MIN_COLUMN_WEIGHT ? 0 : 1 / sum;
    return sum < MIN_COLUMN_WEIGHT ? 0 : sum;
  };

  /** Adds the matrix's next column to a draft, and returns the column's weight. */
  function addNextColumn(draft: DraftTile): number {
    const first = columnStart[column];
    const end = columnStart[column + 1];
    const from = valuesDone;
    for (let run = first; run < end; run++) valuesDone += runLength[run];
    const mark = heap.mark();
    const columnValues = heap.copy(matrix.values.subarray(from, valuesDone), "f64");
    const scale = columnScale ? columnScale[column] : 1;
    // prettier-ignore
    const sum = primitives.addColumn(
      draft.tile, draft.masks, blocks, draft.count, columnValues, firstRows + 4 * first, lengths + 4 * first,
      end - first, targets, rowWeights, scale,
    );
    heap.releaseTo(mark);
    column++;
    return endColumn(draft, sum);
  }

  /** Packs a draft into `target`, and empties the draft for the columns that follow. */
  function storeDraft(draft: DraftTile, gate: number): void {
    const factors = heap.copy(draft.factors, "f64");
    const bytes = primitives.packTile(draft.tile, draft.masks, blocks, factors, draft.firstColumn, runs, values);
    const copyToTarget = (address: number, words: number): number =>
      target.copy(heap.i32.subarray(address / 4, address / 4 + words), "i32");
    if (bytes > 0) list.push([gate, copyToTarget(runs, 1 + 3 * heap.i32[runs / 4]), copyToTarget(values, bytes / 4)]);
    storedElements += bytes / 4;
    draft.firstColumn += draft.count;
    draft.count = 0;
  }

  function addOpenColumnsUpTo(end: number): void {
    while (column < end) {
      if (open.count === tileColumns) storeDraft(open, 0);
      weights.push(addNextColumn(open));
    }
  }

  windows.forEach(({ first, length, basis }, index) => {
    addOpenColumnsUpTo(first);
    if (open.count + NODES > tileColumns) storeDraft(open, 0);
    const windowWeights: number[] = [];
    while (windowWeights.length < length) {
      const basisPart = heap.copy(
        basis.subarray(NODES * windowWeights.length, NODES * (windowWeights.length + tileColumns)),
        "f64",
      );
      while (windowWeights.length < length && gated.count < tileColumns) windowWeights.push(addNextColumn(gated));
      primitives.addToNodes(open.tile, open.masks, blocks, open.count, gated.tile, gated.masks, basisPart);
      storeDraft(gated, index + 1);
    }
    const mean = windowWeights.reduce((total, weight) => total + weight) / NODES;
    for (let node = 0; node < NODES; node++) weights.push(endColumn(open, mean));
    weights.push(...windowWeights);
  });
  addOpenColumnsUpTo(columnStart.length - 1);
  storeDraft(open, 0);
  return { list, weights, storedElements };
}
