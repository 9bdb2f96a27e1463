import { all, at, BIN, flushBelow, HALF, magnitude, mulAdd } from "./math";

/** With matrix elements of 1e-18 or more, no product in the fold is a denormal. */
const SMALLEST: f32 = 2e-20;

/** x becomes x × grid, ready to fold. `summary` gets two lanes: the least value (at most 0), and the sum of sizes. */
export function weigh(x: usize, grid: usize, summary: usize, bins: usize): void {
  let lowLeast = all(0), highLeast = lowLeast, lowTotal = lowLeast, highTotal = lowLeast;
  for (let bin: usize = 0; bin < bins; bin++, x += BIN) {
    const weight = at(grid, bin);
    const low = f32x4.mul(v128.load(x), weight);
    const high = f32x4.mul(v128.load(x, HALF), weight);
    lowLeast = f32x4.pmin(lowLeast, low);
    highLeast = f32x4.pmin(highLeast, high);
    lowTotal = f32x4.add(lowTotal, magnitude(low));
    highTotal = f32x4.add(highTotal, magnitude(high));
    v128.store(x, flushBelow(low, SMALLEST));
    v128.store(x, flushBelow(high, SMALLEST), HALF);
  }
  v128.store(summary, lowLeast);
  v128.store(summary, highLeast, HALF);
  v128.store(summary, lowTotal, BIN);
  v128.store(summary, highTotal, BIN + HALF);
}

@inline function addTo(sum: usize, part: v128): void {
  v128.store(sum, f32x4.add(v128.load(sum), part));
}

/**
 * out = matrix × x, four rows at a time, so that eight sums stay in registers and each load feeds several.
 * For each block of rows, `layout` has a count of runs, then each run's first column, length, gate and place in `allValues`,
 * all int32. There it has four float32 for each column. A run whose entry in `gates` is 0 meets only zeros in x,
 * so to skip it changes no bit of the result.
 */
export function fold(out: usize, x: usize, layout: usize, allValues: usize, gates: usize, blocks: usize): void {
  memory.fill(out, 0, 4 * BIN * blocks);
  for (let block: usize = 0; block < blocks; block++, out += 4 * BIN) {
    let runs = load<usize>(layout);
    for (layout += 4; runs > 0; runs--, layout += 16) {
      if (!load<i32>(gates + 4 * load<usize>(layout, 8))) continue;
      let values = allValues + 4 * load<usize>(layout, 12);
      let a0 = all(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
      let column = x + BIN * load<usize>(layout);
      const end = column + BIN * load<usize>(layout, 4);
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
        values += 16;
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
  }
}
