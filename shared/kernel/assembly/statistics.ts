// Each term is formed in float32 from the ratio of model to data, so that its error goes with the residual and
// not with the counts. Terms are summed in float64; `sums` gets 8 of those. Both halves of a bin are worked side by
// side, which hides the latency of each.
import { all, at, BIN, HALF, logExcess4, magnitude, mulAdd } from "./math";

/** Far below where the caller stops trusting float32, and high enough that no product is a denormal. */
const SMALLEST_MODEL: f32 = 1e-15;

@inline export function accumulate(sums: usize, terms: v128): void {
  v128.store(sums, f64x2.add(v128.load(sums), f64x2.promote_low_f32x4(terms)));
  v128.store(sums, f64x2.add(v128.load(sums, 16), f64x2.promote_low_f32x4(i64x2.shuffle(terms, terms, 1, 1))), 16);
}

/** D(x, m) = m - x + x ln(x / m) = x (r - 1 - ln r) with r = m / x, for x > 0. */
@inline function deviance(observed: v128, expected: v128): v128 {
  return f32x4.mul(observed, logExcess4(f32x4.div(expected, observed)));
}

/** Σ D(counts, model) over bins that all have counts. `least` gets the lanes' smallest model value. */
export function poissonDeviance(sums: usize, least: usize, model: usize, counts: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  let lowLeast = all(f32.MAX_VALUE), highLeast = lowLeast;
  for (let bin: usize = 0; bin < bins; bin++, model += BIN) {
    const observed = at(counts, bin);
    const low = v128.load(model);
    const high = v128.load(model, HALF);
    lowLeast = f32x4.pmin(lowLeast, low);
    highLeast = f32x4.pmin(highLeast, high);
    const lowTerm = deviance(observed, f32x4.pmax(low, all(SMALLEST_MODEL)));
    const highTerm = deviance(observed, f32x4.pmax(high, all(SMALLEST_MODEL)));
    accumulate(sums, lowTerm);
    accumulate(sums + BIN, highTerm);
  }
  v128.store(least, lowLeast);
  v128.store(least, highLeast, HALF);
}

/**
 * 2 (1 + α) b = q + √(q² + 4Bm) with q = S + B - m, which for q < 0 is taken as 4Bm / (|q| + √…) to avoid
 * cancellation. An overflow gives NaN, which the caller must get to see.
 */
@inline function twiceScaledBackground(total: v128, fourB: v128, m: v128): v128 {
  const q = f32x4.sub(total, m);
  const product = f32x4.mul(fourB, m);
  const span = f32x4.add(magnitude(q), f32x4.sqrt(mulAdd(q, q, product)));
  return f32x4.add(v128.bitselect(f32x4.div(product, span), span, i32x4.shr_s(q, 31)), f32x4.sub(span, span));
}

/** Bytes in a bin of the W statistic's data, which ../profiled-deviance.ts lists. */
const PROFILED_BIN: usize = 40;

/** D(S, μ + αb) */
@inline function sourceDeviance(mu: v128, b: v128, row: usize): v128 {
  return f32x4.mul(at(row, 5), logExcess4(f32x4.mul(mulAdd(at(row, 2), b, mu), at(row, 6))));
}

@inline function termWithoutBackground(mu: v128, row: usize): v128 {
  const b = f32x4.mul(f32x4.pmax(f32x4.sub(at(row, 1), f32x4.mul(mu, at(row, 3))), all(0)), at(row, 4));
  return f32x4.add(sourceDeviance(mu, b, row), b);
}

@inline function bestBackground(mu: v128, row: usize): v128 {
  const m = f32x4.mul(f32x4.pmax(mu, all(SMALLEST_MODEL)), at(row, 3));
  return f32x4.mul(twiceScaledBackground(at(row, 1), at(row, 9), m), at(row, 4));
}

@inline function termWithBackground(mu: v128, b: v128, row: usize): v128 {
  return f32x4.add(sourceDeviance(mu, b, row), f32x4.mul(at(row, 7), logExcess4(f32x4.mul(b, at(row, 8)))));
}

/**
 * Σ [D(S, μ + αb) + D(B, b)] with the best background b, over bins that all have source counts. The first `bare` bins
 * of `data` have B = 0. `scratch` is a vector for the others.
 */
export function profiledDeviance(sums: usize, scratch: usize, model: usize, data: usize, bare: usize, bins: usize): void {
  memory.fill(sums, 0, 2 * BIN);
  const middle = data + PROFILED_BIN * bare, end = data + PROFILED_BIN * bins;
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
    const low = f32x4.sub(v128.load(model), at(values, bin));
    const high = f32x4.sub(v128.load(model, HALF), at(values, bin));
    accumulate(sums, f32x4.mul(low, low));
    accumulate(sums + BIN, f32x4.mul(high, high));
  }
}
