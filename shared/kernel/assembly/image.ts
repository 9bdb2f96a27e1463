// Images: a vector with one bin for each pixel, row after row.
import { BIN, flushBelow, HALF, magnitude, mulAdd, splat, splatAt } from "./math";
import { accumulate } from "./statistics";

/** With PSF weights of 1e-18 or more, no product in `blur` is a denormal. */
const MIN_PIXEL_VALUE: f32 = 2e-20;

/**
 * out = (a dx + b dy)² + (c dx + d dy)², for each pixel's offset from a centre. `lanes` holds the centre's column as
 * a whole number and a remainder, its row likewise, and a, b, c, d. The split keeps the digits of a centre far from 0.
 */
export function squaredRadii(out: usize, lanes: usize, width: i32, height: i32): void {
  for (let row = 0; row < height; row++) {
    for (let half: usize = 0; half < BIN; half += HALF) {
      const parameters = lanes + half;
      const dy = f32x4.sub(f32x4.sub(splat(<f32>row), v128.load(parameters, 2 * BIN)), v128.load(parameters, 3 * BIN));
      const alongY = f32x4.mul(v128.load(parameters, 5 * BIN), dy);
      const acrossY = f32x4.mul(v128.load(parameters, 7 * BIN), dy);
      let wholeDx = f32x4.neg(v128.load(parameters));
      for (let to = out + half, end = to + BIN * width; to < end; to += BIN) {
        const dx = f32x4.sub(wholeDx, v128.load(parameters, BIN));
        const along = mulAdd(v128.load(parameters, 4 * BIN), dx, alongY);
        const across = mulAdd(v128.load(parameters, 6 * BIN), dx, acrossY);
        v128.store(to, flushBelow(mulAdd(along, along, f32x4.mul(across, across)), MIN_PIXEL_VALUE));
        wholeDx = f32x4.add(wholeDx, splat(1));
      }
    }
    out += BIN * width;
  }
}

/**
 * ln(1 + x) for x ≥ 0, by the series of logExcess4. For x < √2 - 1 the series takes x, not 1 + x, to keep its digits.
 */
export function logOnePlus(x: usize, bins: usize): void {
  for (const end = x + BIN * bins; x < end; x += HALF) {
    const value = v128.load(x);
    const r = f32x4.add(value, splat(1));
    const k = i32x4.shr_s(i32x4.sub(r, splat(0.70710678)), 23);
    const offset = v128.bitselect(value, f32x4.sub(i32x4.sub(r, i32x4.shl(k, 23)), splat(1)), i32x4.eq(k, i32x4.splat(0)));
    const f = f32x4.div(offset, f32x4.add(offset, splat(2)));
    const f2 = f32x4.mul(f, flushBelow(f, 1e-10));
    const series = mulAdd(mulAdd(mulAdd(splat(0.299251948), f2, splat(0.399748194)), f2, splat(0.666668156)), f2, splat(2));
    // value - value is NaN after an overflow, so the caller sees the overflow in the result.
    v128.store(x, f32x4.add(mulAdd(f32x4.convert_i32x4_s(k), splat(0.693147181), f32x4.mul(f, series)), f32x4.sub(value, value)));
  }
}

/**
 * `sums` gets Σ x × grid as 8 float64, and `summary` two bins: the minimum of x and 0, then Σ |x|.
 * Values of x below MIN_PIXEL_VALUE are set to 0, ready for `blur`.
 */
export function weightedSum(sums: usize, summary: usize, x: usize, grid: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  let lowMin = splat(0), highMin = lowMin, lowTotal = lowMin, highTotal = lowMin;
  for (let bin: usize = 0; bin < bins; bin++, x += BIN) {
    const low = flushBelow(v128.load(x), MIN_PIXEL_VALUE);
    const high = flushBelow(v128.load(x, HALF), MIN_PIXEL_VALUE);
    lowMin = f32x4.pmin(lowMin, low);
    highMin = f32x4.pmin(highMin, high);
    lowTotal = f32x4.add(lowTotal, magnitude(low));
    highTotal = f32x4.add(highTotal, magnitude(high));
    v128.store(x, low);
    v128.store(x, high, HALF);
    accumulate(sums, f32x4.mul(low, splatAt(grid, bin)));
    accumulate(sums + BIN, f32x4.mul(high, splatAt(grid, bin)));
  }
  v128.store(summary, lowMin);
  v128.store(summary, highMin, HALF);
  v128.store(summary, lowTotal, BIN);
  v128.store(summary, highTotal, BIN + HALF);
}

/** out[i] = Σ weights[tap] × x[places[i] + offsets[tap]]. Both lists are int32; `count` is a multiple of 8. */
export function blur(out: usize, x: usize, places: usize, offsets: usize, weights: usize, taps: usize, count: usize): void {
  for (const end = places + 4 * count; places < end; places += 16, out += 4 * BIN) {
    const a = x + BIN * load<usize>(places), b = x + BIN * load<usize>(places, 4);
    const c = x + BIN * load<usize>(places, 8), d = x + BIN * load<usize>(places, 12);
    let a0 = splat(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
    for (let tap: usize = 0; tap < taps; tap++) {
      const offset = BIN * load<usize>(offsets + 4 * tap);
      const weight = splatAt(weights, tap);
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
