// The fit statistics. Each term is formed in float32 from the ratio of model to data, so that its rounding error scales
// with the residual and not with the counts. Terms are summed in float64, and `sums` gets one sum for each lane. The
// two halves of a bin are computed side by side, so that the processor can overlap them.
//
// In the W statistic, S and B are the source and background counts, α the background's scale, μ the model's counts,
// b the background's expected counts, and m = μ (1 + α) / α.
import { BIN, HALF, logExcess4, magnitude, mulAdd, splat, splatAt } from "./math";

/** The model is floored at this: far below where the caller turns to float64, but high enough to avoid denormals. */
const MIN_MODEL_COUNTS: f32 = 1e-15;

/** Adds four float32 terms to four float64 sums. */
@inline export function accumulate(sums: usize, terms: v128): void {
  v128.store(sums, f64x2.add(v128.load(sums), f64x2.promote_low_f32x4(terms)));
  v128.store(sums, f64x2.add(v128.load(sums, 16), f64x2.promote_low_f32x4(i64x2.shuffle(terms, terms, 1, 1))), 16);
}

/** D(x, m) = m - x + x ln(x / m) = x (r - 1 - ln r) with r = m / x, for x > 0. */
@inline function deviance(observed: v128, expected: v128): v128 {
  return f32x4.mul(observed, logExcess4(f32x4.div(expected, observed)));
}

/** Σ D(counts, model) over bins that all have counts. `minModel` gets the lanes' smallest model value. */
export function poissonDeviance(sums: usize, minModel: usize, model: usize, counts: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  let lowMin = splat(f32.MAX_VALUE), highMin = lowMin;
  for (let bin: usize = 0; bin < bins; bin++, model += BIN) {
    const observed = splatAt(counts, bin);
    const low = v128.load(model);
    const high = v128.load(model, HALF);
    lowMin = f32x4.pmin(lowMin, low);
    highMin = f32x4.pmin(highMin, high);
    const lowTerm = deviance(observed, f32x4.pmax(low, splat(MIN_MODEL_COUNTS)));
    const highTerm = deviance(observed, f32x4.pmax(high, splat(MIN_MODEL_COUNTS)));
    accumulate(sums, lowTerm);
    accumulate(sums + BIN, highTerm);
  }
  v128.store(minModel, lowMin);
  v128.store(minModel, highMin, HALF);
}

/**
 * 2 (1 + α) b = q + √(q² + 4Bm) with q = S + B - m, which for q < 0 is taken as 4Bm / (|q| + √…) to avoid
 * cancellation. Adding span - span turns an overflow into NaN, which tells the caller of it.
 */
@inline function twiceScaledBackground(total: v128, fourB: v128, m: v128): v128 {
  const q = f32x4.sub(total, m);
  const product = f32x4.mul(fourB, m);
  const span = f32x4.add(magnitude(q), f32x4.sqrt(mulAdd(q, q, product)));
  return f32x4.add(v128.bitselect(f32x4.div(product, span), span, i32x4.shr_s(q, 31)), f32x4.sub(span, span));
}

/**
 * Bytes in one row of the W statistic's data, which ../profiled-deviance.ts writes. A row starts with its bin's int32.
 */
const PROFILED_BIN: usize = 40;
// The float32 fields of a row, by their place in it.
const S_PLUS_B: usize = 1;
const ALPHA: usize = 2;
const MODEL_FACTOR: usize = 3;
const BACKGROUND_FACTOR: usize = 4;
const S: usize = 5;
const INVERSE_S: usize = 6;
const B: usize = 7;
const INVERSE_B: usize = 8;
const FOUR_B: usize = 9;

/** D(S, μ + αb) */
@inline function sourceDeviance(mu: v128, b: v128, row: usize): v128 {
  return f32x4.mul(splatAt(row, S), logExcess4(f32x4.mul(mulAdd(splatAt(row, ALPHA), b, mu), splatAt(row, INVERSE_S))));
}

@inline function termWithoutBackground(mu: v128, row: usize): v128 {
  const b = f32x4.mul(f32x4.pmax(f32x4.sub(splatAt(row, S_PLUS_B), f32x4.mul(mu, splatAt(row, MODEL_FACTOR))), splat(0)), splatAt(row, BACKGROUND_FACTOR));
  return f32x4.add(sourceDeviance(mu, b, row), b);
}

@inline function bestBackground(mu: v128, row: usize): v128 {
  const m = f32x4.mul(f32x4.pmax(mu, splat(MIN_MODEL_COUNTS)), splatAt(row, MODEL_FACTOR));
  return f32x4.mul(twiceScaledBackground(splatAt(row, S_PLUS_B), splatAt(row, FOUR_B), m), splatAt(row, BACKGROUND_FACTOR));
}

@inline function termWithBackground(mu: v128, b: v128, row: usize): v128 {
  return f32x4.add(sourceDeviance(mu, b, row), f32x4.mul(splatAt(row, B), logExcess4(f32x4.mul(b, splatAt(row, INVERSE_B)))));
}

/**
 * Σ [D(S, μ + αb) + D(B, b)] with the best background b, over bins that all have source counts. The first
 * `zeroBackgroundBins` rows of `data` have B = 0. `scratch` is a vector for the others.
 */
export function profiledDeviance(sums: usize, scratch: usize, model: usize, data: usize, zeroBackgroundBins: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  const middle = data + PROFILED_BIN * zeroBackgroundBins, end = data + PROFILED_BIN * bins;
  for (let row = data; row < middle; row += PROFILED_BIN) {
    const mu = model + BIN * load<usize>(row);
    const low = termWithoutBackground(v128.load(mu), row);
    const high = termWithoutBackground(v128.load(mu, HALF), row);
    accumulate(sums, low);
    accumulate(sums + BIN, high);
  }
  // Finding b is a loop of its own, as the whole chain is too long for a processor to overlap with the next bin's.
  for (let row = middle, b = scratch; row < end; row += PROFILED_BIN, b += BIN) {
    const mu = model + BIN * load<usize>(row);
    const low = bestBackground(v128.load(mu), row);
    const high = bestBackground(v128.load(mu, HALF), row);
    v128.store(b, low);
    v128.store(b, high, HALF);
  }
  for (let row = middle, b = scratch; row < end; row += PROFILED_BIN, b += BIN) {
    const mu = model + BIN * load<usize>(row);
    const low = termWithBackground(v128.load(mu), v128.load(b), row);
    const high = termWithBackground(v128.load(mu, HALF), v128.load(b, HALF), row);
    accumulate(sums, low);
    accumulate(sums + BIN, high);
  }
}

/** Σ (model - values)² */
export function squaredDistance(sums: usize, model: usize, values: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  for (let bin: usize = 0; bin < bins; bin++, model += BIN) {
    const low = f32x4.sub(v128.load(model), splatAt(values, bin));
    const high = f32x4.sub(v128.load(model, HALF), splatAt(values, bin));
    accumulate(sums, f32x4.mul(low, low));
    accumulate(sums + BIN, f32x4.mul(high, high));
  }
}
