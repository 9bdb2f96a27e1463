// Images: a vector with one bin for each pixel, row after row.
import { all, at, BIN, flushBelow, HALF, magnitude, mulAdd } from "./math";
import { accumulate } from "./statistics";

/** With PSF weights of 1e-18 or more, no product in `blur` is a denormal. */
const SMALLEST: f32 = 2e-20;

/**
 * out = (a dx + b dy)² + (c dx + d dy)², for each pixel's offset from a centre. `lanes` holds the centre's column as
 * a whole number and a rest, its row likewise, and a, b, c, d. The split keeps the digits of a centre far from 0.
 */
export function squaredRadii(out: usize, lanes: usize, width: i32, height: i32): void {
  for (let row = 0; row < height; row++) {
    for (let half: usize = 0; half < BIN; half += HALF) {
      const own = lanes + half;
      const dy = f32x4.sub(f32x4.sub(all(<f32>row), v128.load(own, 2 * BIN)), v128.load(own, 3 * BIN));
      const alongY = f32x4.mul(v128.load(own, 5 * BIN), dy);
      const acrossY = f32x4.mul(v128.load(own, 7 * BIN), dy);
      let whole = f32x4.neg(v128.load(own));
      for (let to = out + half, end = to + BIN * width; to < end; to += BIN) {
        const dx = f32x4.sub(whole, v128.load(own, BIN));
        const along = mulAdd(v128.load(own, 4 * BIN), dx, alongY);
        const across = mulAdd(v128.load(own, 6 * BIN), dx, acrossY);
        v128.store(to, flushBelow(mulAdd(along, along, f32x4.mul(across, across)), SMALLEST));
        whole = f32x4.add(whole, all(1));
      }
    }
    out += BIN * width;
  }
}

/** ln(1 + x) for x ≥ 0, by the series of logExcess4. Below √2 - 1 it is formed from x itself, and keeps its digits. */
export function logOnePlus(x: usize, bins: usize): void {
  for (const end = x + BIN * bins; x < end; x += HALF) {
    const value = v128.load(x);
    const r = f32x4.add(value, all(1));
    const k = i32x4.shr_s(i32x4.sub(r, all(0.70710678)), 23);
    const offset = v128.bitselect(value, f32x4.sub(i32x4.sub(r, i32x4.shl(k, 23)), all(1)), i32x4.eq(k, i32x4.splat(0)));
    const f = f32x4.div(offset, f32x4.add(offset, all(2)));
    const f2 = f32x4.mul(f, flushBelow(f, 1e-10));
    const series = mulAdd(mulAdd(mulAdd(all(0.299251948), f2, all(0.399748194)), f2, all(0.666668156)), f2, all(2));
    // value - value is NaN after an overflow, which the caller must get to see.
    v128.store(x, f32x4.add(mulAdd(f32x4.convert_i32x4_s(k), all(0.693147181), f32x4.mul(f, series)), f32x4.sub(value, value)));
  }
}

/**
 * `sums` gets Σ x × grid as 8 float64, and `summary` two lanes: the least x (at most 0), and the sum of sizes.
 * Values of x that are too small to blur become 0.
 */
export function weightedSum(sums: usize, summary: usize, x: usize, grid: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  let lowLeast = all(0), highLeast = lowLeast, lowTotal = lowLeast, highTotal = lowLeast;
  for (let bin: usize = 0; bin < bins; bin++, x += BIN) {
    const low = flushBelow(v128.load(x), SMALLEST);
    const high = flushBelow(v128.load(x, HALF), SMALLEST);
    lowLeast = f32x4.pmin(lowLeast, low);
    highLeast = f32x4.pmin(highLeast, high);
    lowTotal = f32x4.add(lowTotal, magnitude(low));
    highTotal = f32x4.add(highTotal, magnitude(high));
    v128.store(x, low);
    v128.store(x, high, HALF);
    accumulate(sums, f32x4.mul(low, at(grid, bin)));
    accumulate(sums + BIN, f32x4.mul(high, at(grid, bin)));
  }
  v128.store(summary, lowLeast);
  v128.store(summary, highLeast, HALF);
  v128.store(summary, lowTotal, BIN);
  v128.store(summary, highTotal, BIN + HALF);
}

/** out[i] = Σ weights[tap] × x[places[i] + offsets[tap]]. Both lists are int32; `count` is a multiple of 8. */
export function blur(out: usize, x: usize, places: usize, offsets: usize, weights: usize, taps: usize, count: usize): void {
  for (const end = places + 4 * count; places < end; places += 16, out += 4 * BIN) {
    const a = x + BIN * load<usize>(places), b = x + BIN * load<usize>(places, 4);
    const c = x + BIN * load<usize>(places, 8), d = x + BIN * load<usize>(places, 12);
    let a0 = all(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
    for (let tap: usize = 0; tap < taps; tap++) {
      const offset = BIN * load<usize>(offsets + 4 * tap);
      const weight = at(weights, tap);
      a0 = mulAdd(v128.load(a + offset), weight, a0);
      a1 = mulAdd(v128.load(a + offset, HALF), weight, a1);
      b0 = mulAdd(v128.load(b + offset), weight, b0);
      b1 = mulAdd(v128.load(b + offset, HALF), weight, b1);
      c0 = mulAdd(v128.load(c + offset), weight, c0);
      c1 = mulAdd(v128.load(c + offset, HALF), weight, c1);
      d0 = mulAdd(v128.load(d + offset), weight, d0);
      d1 = mulAdd(v128.load(d + offset, HALF), weight, d1);
    }
    v128.store(out, a0);
    v128.store(out, a1, 16);
    v128.store(out, b0, 32);
    v128.store(out, b1, 48);
    v128.store(out, c0, 64);
    v128.store(out, c1, 80);
    v128.store(out, d0, 96);
    v128.store(out, d1, 112);
  }
}
