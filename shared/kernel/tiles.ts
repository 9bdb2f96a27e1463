// Cuts a matrix into the tiles that assembly/fold.ts reads. The work is done by assembly/packing.ts.
import type { RowMap, SparseMatrix } from "../numerics/sparse-matrix.js";
import type { Heap } from "./heap.js";
import { instantiatePrimitives } from "./primitives.js";
import { NODES, type SmoothWindow } from "./smooth-windows.js";

export const BLOCK_ROWS = 8;
/** A column of less weight counts as empty, since float32 could not hold the weight. */
const SMALLEST_WEIGHT = 1e-37;

/** rows × matrix × diag(columnScale), with no negative element. */
export interface ScaledMatrix {
  readonly matrix: SparseMatrix;
  readonly rows: RowMap;
  readonly columnScale?: Float64Array;
}

export interface Tiles {
  /** For each tile: its gate (0 if it is always open, else its window counted from 1), and the addresses of its runs and values. */
  readonly list: readonly (readonly [gate: number, runs: number, values: number])[];
  /** What each column was divided by, in the order of assembly/smooth.ts. */
  readonly weights: readonly number[];
  /** How many values the tiles hold, with the zeros that fill their blocks. */
  readonly stored: number;
}

/** A tile that is being filled. */
interface Draft {
  readonly tile: number;
  readonly masks: number;
  readonly factors: Float64Array;
  firstColumn: number;
  count: number;
}

/** All matrices take turns in one memory, so that the drafts take none of a fit's own. */
let workshop: ReturnType<typeof instantiatePrimitives> | undefined;

/** Stores the tiles in `target`. The windows' own columns are numbered from `openColumns`, after all others and the nodes. */
export function storeTiles(
  target: Heap,
  { matrix, rows, columnScale }: ScaledMatrix,
  windows: readonly SmoothWindow[],
  { openColumns, tileColumns }: Readonly<Record<"openColumns" | "tileColumns", number>>,
): Tiles {
  const { heap, primitives } = (workshop ??= instantiatePrimitives({}));
  const { columnStart, runLength } = matrix;
  const blocks = Math.ceil(rows.rowCount / BLOCK_ROWS);
  const tileElements = tileColumns * BLOCK_ROWS * blocks;
  heap.reset();
  const [open, gated] = [0, openColumns].map((firstColumn): Draft => {
    const [tile, masks] = [heap.allocate(8 * tileElements), heap.copy(new Int32Array(blocks), "i32")];
    heap.f64.fill(0, tile / 8, tile / 8 + tileElements);
    return { tile, masks, factors: new Float64Array(tileColumns), firstColumn, count: 0 };
  });
  const [runs, values] = [heap.allocate(4 + 12 * tileColumns * blocks), heap.allocate(4 * tileElements)];
  const [firstRows, lengths, targets] = [matrix.runRow, runLength, rows.target].map((own) => heap.copy(own, "i32"));
  const rowWeights = heap.copy(rows.weight, "f64");
  const list: [number, number, number][] = [];
  const weights: number[] = [];
  let [column, valuesDone, stored] = [0, 0, 0];

  const weigh = (draft: Draft, sum: number): number => {
    draft.factors[draft.count++] = sum < SMALLEST_WEIGHT ? 0 : 1 / sum;
    return sum < SMALLEST_WEIGHT ? 0 : sum;
  };

  function addNextColumn(draft: Draft): number {
    const [first, end, from] = [columnStart[column], columnStart[column + 1], valuesDone];
    for (let run = first; run < end; run++) valuesDone += runLength[run];
    const top = heap.mark();
    const own = heap.copy(matrix.values.subarray(from, valuesDone), "f64");
    const scale = columnScale ? columnScale[column] : 1;
    // prettier-ignore
    const sum = primitives.addColumn(
      draft.tile, draft.masks, blocks, draft.count, own, firstRows + 4 * first, lengths + 4 * first, end - first,
      targets, rowWeights, scale,
    );
    heap.releaseTo(top);
    column++;
    return weigh(draft, sum);
  }

  function finish(draft: Draft, gate: number): void {
    const factors = heap.copy(draft.factors, "f64");
    const bytes = primitives.packTile(draft.tile, draft.masks, blocks, factors, draft.firstColumn, runs, values);
    const moved = (address: number, words: number): number =>
      target.copy(heap.i32.subarray(address / 4, address / 4 + words), "i32");
    if (bytes > 0) list.push([gate, moved(runs, 1 + 3 * heap.i32[runs / 4]), moved(values, bytes / 4)]);
    stored += bytes / 4;
    draft.firstColumn += draft.count;
    draft.count = 0;
  }

  function addPlainColumns(end: number): void {
    while (column < end) {
      if (open.count === tileColumns) finish(open, 0);
      weights.push(addNextColumn(open));
    }
  }

  windows.forEach(({ first, length, basis }, index) => {
    addPlainColumns(first);
    if (open.count + NODES > tileColumns) finish(open, 0);
    const own: number[] = [];
    while (own.length < length) {
      const part = heap.copy(basis.subarray(NODES * own.length, NODES * (own.length + tileColumns)), "f64");
      while (own.length < length && gated.count < tileColumns) own.push(addNextColumn(gated));
      primitives.addToNodes(open.tile, open.masks, blocks, open.count, gated.tile, gated.masks, part);
      finish(gated, index + 1);
    }
    const mean = own.reduce((total, weight) => total + weight) / NODES;
    for (let node = 0; node < NODES; node++) weights.push(weigh(open, mean));
    weights.push(...own);
  });
  addPlainColumns(columnStart.length - 1);
  finish(open, 0);
  return { list, weights, stored };
}
