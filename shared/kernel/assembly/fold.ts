import { all, BIN, HALF, mulAdd } from "./math";

/** Bytes in one column of a block of 8 rows. */
const COLUMN: usize = 32;

@inline function addTo(sum: usize, part: v128): void {
  v128.store(sum, f32x4.add(v128.load(sum), part));
}

/** Adds a run to four rows, whose eight sums stay in registers while each load feeds several. */
@inline function foldFourRows(out: usize, column: usize, end: usize, values: usize): void {
  let a0 = all(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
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
 * out = matrix × x, in blocks of 8 rows. The matrix is a sum of tiles. For each, `tiles` has the addresses of its gate,
 * its runs and its values. The runs are their count, then each one's block, first column and length, all int32. A run
 * has 8 float32 for each column. A tile whose gate is 0 would meet only zeros in x, so to skip it changes no bit.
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
