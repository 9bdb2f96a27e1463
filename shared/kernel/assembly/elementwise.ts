// Arithmetic on vectors, and the model shapes that are formed bin by bin.
import { BIN, exp4, exprelNearZero, flush, HALF, isFarFromZero, mulAdd, splat, splatAt } from "./math";

/** out = grid × lanes */
export function outer(out: usize, grid: usize, lanes: usize, bins: usize): void {
  const low = v128.load(lanes);
  const high = v128.load(lanes, HALF);
  for (let bin: usize = 0; bin < bins; bin++, out += BIN) {
    const value = splatAt(grid, bin);
    v128.store(out, flush(f32x4.mul(value, low)));
    v128.store(out, flush(f32x4.mul(value, high)), HALF);
  }
}

// Below, several results are formed before any is stored. V8 then interleaves their long chains of dependent
// operations, and builds each constant once for all of them.

/** out = exp(grid × lanes). An odd count writes one bin beyond the end, for which the heap leaves room. */
export function expOuter(out: usize, grid: usize, lanes: usize, bins: usize): void {
  for (let bin: usize = 0; bin < bins; bin += 2, out += 2 * BIN) {
    const low = v128.load(lanes);
    const high = v128.load(lanes, HALF);
    const first = splatAt(grid, bin);
    const second = splatAt(grid, bin + 1);
    const a = exp4(f32x4.mul(first, low));
    const b = exp4(f32x4.mul(first, high));
    const c = exp4(f32x4.mul(second, low));
    const d = exp4(f32x4.mul(second, high));
    v128.store(out, a);
    v128.store(out, b, HALF);
    v128.store(out, c, BIN);
    v128.store(out, d, BIN + HALF);
  }
}

/** (e^x - 1) / x for any x. */
@inline function exprel4(x: v128): v128 {
  return v128.bitselect(f32x4.div(f32x4.sub(exp4(x), splat(1)), x), exprelNearZero(x), isFarFromZero(x));
}

/** out = norm × ∫ E^(slope - 1) dE over each bin, from the grids ln lo and ln(hi / lo). */
export function powerLawBins(out: usize, logLo: usize, logRatio: usize, slope: usize, norm: usize, bins: usize): void {
  expOuter(out, logLo, slope, bins);
  for (let bin: usize = 0; bin < bins; bin++, out += BIN) {
    const width = splatAt(logRatio, bin);
    const low = f32x4.mul(width, v128.load(slope));
    const high = f32x4.mul(width, v128.load(slope, HALF));
    let a: v128, b: v128;
    if (v128.any_true(v128.or(isFarFromZero(low), isFarFromZero(high)))) {
      a = exprel4(low);
      b = exprel4(high);
    } else {
      a = exprelNearZero(low);
      b = exprelNearZero(high);
    }
    a = flush(f32x4.mul(v128.load(out), f32x4.mul(a, f32x4.mul(width, v128.load(norm)))));
    b = flush(f32x4.mul(v128.load(out, HALF), f32x4.mul(b, f32x4.mul(width, v128.load(norm, HALF)))));
    v128.store(out, a);
    v128.store(out, b, HALF);
  }
}

/** out = grid × x / (exp(x) - 1), with x = grid × lanes */
export function planck(out: usize, grid: usize, lanes: usize, bins: usize): void {
  expOuter(out, grid, lanes, bins);
  for (let bin: usize = 0; bin < bins; bin++) {
    const energy = splatAt(grid, bin);
    for (let half: usize = 0; half < BIN; half += HALF, out += HALF) {
      const x = f32x4.mul(energy, v128.load(lanes + half));
      const isFar = isFarFromZero(x);
      let numerator = f32x4.mul(energy, x), denominator = f32x4.sub(v128.load(out), splat(1));
      if (!i32x4.all_true(isFar)) {
        numerator = v128.bitselect(numerator, energy, isFar);
        denominator = v128.bitselect(denominator, exprelNearZero(x), isFar);
      }
      v128.store(out, flush(f32x4.div(numerator, denominator)));
    }
  }
}

export function exp(out: usize, x: usize, bins: usize): void {
  for (let i: usize = 0; i < bins * BIN; i += BIN) {
    const low = v128.load(x + i);
    const high = v128.load(x + i, HALF);
    const a = exp4(low);
    const b = exp4(high);
    v128.store(out + i, a);
    v128.store(out + i, b, HALF);
  }
}

export function add(out: usize, a: usize, b: usize, bins: usize): void {
  for (let i: usize = 0; i < bins * BIN; i += HALF) {
    v128.store(out + i, flush(f32x4.add(v128.load(a + i), v128.load(b + i))));
  }
}

export function multiply(out: usize, a: usize, b: usize, bins: usize): void {
  for (let i: usize = 0; i < bins * BIN; i += HALF) {
    v128.store(out + i, flush(f32x4.mul(v128.load(a + i), v128.load(b + i))));
  }
}

/** out = x × grid × lanes */
export function scale(out: usize, x: usize, grid: usize, lanes: usize, bins: usize): void {
  const low = v128.load(lanes);
  const high = v128.load(lanes, HALF);
  for (let bin: usize = 0; bin < bins; bin++, out += BIN, x += BIN) {
    const value = splatAt(grid, bin);
    v128.store(out, flush(f32x4.mul(f32x4.mul(v128.load(x), value), low)));
    v128.store(out, flush(f32x4.mul(f32x4.mul(v128.load(x, HALF), value), high)), HALF);
  }
}

/** out[bin] = lanes × Σ weight × x[node], over count[bin] ≥ 2 nodes from first[bin]. `first` and `count` are int32. */
export function integrate(out: usize, x: usize, first: usize, count: usize, weights: usize, lanes: usize, bins: usize): void {
  for (let bin: usize = 0; bin < bins; bin++, out += BIN) {
    let node = x + BIN * load<usize>(first + 4 * bin);
    const end = node + BIN * load<usize>(count + 4 * bin);
    let low = mulAdd(v128.load(node), splatAt(weights, 0), f32x4.mul(v128.load(node, BIN), splatAt(weights, 1)));
    let high = mulAdd(v128.load(node, HALF), splatAt(weights, 0), f32x4.mul(v128.load(node, BIN + HALF), splatAt(weights, 1)));
    for (node += 2 * BIN, weights += 8; node < end; node += BIN, weights += 4) {
      low = mulAdd(v128.load(node), splatAt(weights, 0), low);
      high = mulAdd(v128.load(node, HALF), splatAt(weights, 0), high);
    }
    v128.store(out, flush(f32x4.mul(low, v128.load(lanes))));
    v128.store(out, flush(f32x4.mul(high, v128.load(lanes, HALF))), HALF);
  }
}
