// Folds a model through a response: a sparse matrix times a vector. packing.ts lays the matrix out.
import { BIN, HALF, mulAdd, splat } from "./math";

/** Bytes in one column of a block of 8 rows. */
const COLUMN: usize = 32;

@inline function addTo(sum: usize, part: v128): void {
  v128.store(sum, f32x4.add(v128.load(sum), part));
}

/** Adds the products of one run to four rows. The eight sums stay in registers, and each load feeds several of them. */
@inline function foldFourRows(out: usize, column: usize, end: usize, values: usize): void {
  let a0 = splat(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
  do {
    const low = v128.load(column);
    const high = v128.load(column, HALF);
    let element = v128.load32_splat(values);
    a0 = mulAdd(low, element, a0);
    a1 = mulAdd(high, element, a1);
    element = v128.load32_splat(values, 4);
    b0 = mulAdd(low, element, b0);
    b1 = mulAdd(high, element, b1);
    element = v128.load32_splat(values, 8);
    c0 = mulAdd(low, element, c0);
    c1 = mulAdd(high, element, c1);
    element = v128.load32_splat(values, 12);
    d0 = mulAdd(low, element, d0);
    d1 = mulAdd(high, element, d1);
    values += COLUMN;
    column += BIN;
  } while (column < end);
  addTo(out + 0, a0);
  addTo(out + 16, a1);
  addTo(out + 32, b0);
  addTo(out + 48, b1);
  addTo(out + 64, c0);
  addTo(out + 80, c1);
  addTo(out + 96, d0);
  addTo(out + 112, d1);
}

/**
 * out = matrix × x, in blocks of 8 rows. The matrix is cut into tiles of up to 32 columns. For each tile, `tiles` has
 * three addresses:
 *
 * - its gate, an int32. If the gate is 0, the tile would meet only zeros in x, and is skipped, which changes no bit;
 * - its runs, each a range of columns within one block: their count, then each run's block, first column and length,
 *   all int32;
 * - its values: 8 float32 for each column of each run.
 */
export function fold(out: usize, x: usize, tiles: usize, tileCount: usize, blocks: usize): void {
  memory.fill(out, 0, 8 * BIN * blocks);
  for (const lastTile = tiles + 12 * tileCount; tiles < lastTile; tiles += 12) {
    if (!load<i32>(load<usize>(tiles))) continue;
    let run = load<usize>(tiles, 4) + 4, values = load<usize>(tiles, 8);
    for (const end = run + 12 * load<usize>(run - 4); run < end; run += 12) {
      const rows = out + 8 * BIN * load<usize>(run);
      const first = x + BIN * load<usize>(run, 4);
      const length = load<usize>(run, 8);
      foldFourRows(rows, first, first + BIN * length, values);
      foldFourRows(rows + 4 * BIN, first, first + BIN * length, values + 16);
      values += COLUMN * length;
    }
  }
}
