// Elementary functions on four float32 values, good to about 2e-7. The polynomials are least-squares fits of
// the relative error at Chebyshev nodes.

/** Bytes in one bin of a vector: 8 lanes, which make two SIMD registers. */
export const BIN: usize = 32;
/** Bytes in one register. Variables named "low" hold lanes 0 to 3 of a bin, and those named "high" lanes 4 to 7. */
export const HALF: usize = 16;

/** One value in all four lanes. */
@inline export function splat(value: f32): v128 {
  return f32x4.splat(value);
}

/** One value of a float32 array, in all four lanes. */
@inline export function splatAt(array: usize, index: usize): v128 {
  return v128.load32_splat(array + 4 * index);
}

/** a × b + c, rounded twice. */
@inline export function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), c);
}

/** |x|. V8 makes f32x4.abs fetch its mask anew each time, while the mask here stays in a register. */
@inline export function magnitude(x: v128): v128 {
  return v128.and(x, i32x4.splat(0x7fffffff));
}

/** x, with 0 where |x| is below `limit`. NaN stays NaN. */
@inline export function flushBelow(x: v128, limit: f32): v128 {
  return v128.andnot(x, f32x4.lt(magnitude(x), splat(limit)));
}

/** x, with denormals flushed to 0. They slow some processors a hundredfold, so none is ever stored. */
@inline export function flush(x: v128): v128 {
  return flushBelow(x, f32.MIN_NORMAL_VALUE);
}

/** A mask of the lanes with |x| > ln 2 / 2, where `exprelNearZero` does not hold. */
@inline export function isFarFromZero(x: v128): v128 {
  return f32x4.gt(f32x4.mul(x, x), splat(0.12));
}

/** (e^x - 1) / x for |x| <= ln 2 / 2. */
@inline export function exprelNearZero(x: v128): v128 {
  const x2 = f32x4.mul(x, x);
  const high = mulAdd(mulAdd(splat(0.00138814198), x, splat(0.00836907254)), x2, mulAdd(splat(0.0416672485), x, splat(0.166665063)));
  return mulAdd(high, x2, mulAdd(splat(0.499999978), x, splat(1)));
}

/** e^x = 2^k e^r with r = x - k ln 2. The result is 0 below -87, and Infinity from about 88.4. */
@inline export function exp4(x: v128): v128 {
  const clamped = f32x4.pmin(f32x4.pmax(x, splat(-87)), splat(88.8));
  // Adding 1.5 × 2^23 rounds to a whole number and leaves it in the low bits.
  const rounded = mulAdd(clamped, splat(1.44269504), splat(12582912));
  const k = f32x4.sub(rounded, splat(12582912));
  // ln 2 is in two parts, the first with so few digits that its product with k is exact.
  const r = f32x4.sub(f32x4.sub(clamped, f32x4.mul(k, splat(0.693359375))), f32x4.mul(k, splat(-2.12194440e-4)));
  const powerOfTwo = i32x4.add(i32x4.shl(rounded, 23), splat(1));
  return v128.andnot(f32x4.mul(mulAdd(exprelNearZero(r), r, splat(1)), powerOfTwo), f32x4.lt(x, splat(-87)));
}

/**
 * r - 1 - ln r, for positive normal r. With m = r / 2^k in [√½, √2) and f = (m - 1) / (m + 1), ln m is
 * 2f + 2f³/3 + …, and m - 1 - 2f is (m - 1) f: so nothing cancels near r = 1.
 */
@inline export function logExcess4(r: v128): v128 {
  const k = i32x4.shr_s(i32x4.sub(r, splat(0.70710678)), 23);
  const m = i32x4.sub(r, i32x4.shl(k, 23));
  const offset = f32x4.sub(m, splat(1));
  const f = f32x4.div(offset, f32x4.add(m, splat(1)));
  const f2 = f32x4.mul(f, f);
  const series = mulAdd(mulAdd(splat(-0.299251948), f2, splat(-0.399748194)), f2, splat(-0.666668156));
  const whole = mulAdd(f32x4.convert_i32x4_s(k), splat(-0.693147181), f32x4.sub(r, m));
  return mulAdd(f, mulAdd(series, f2, offset), whole);
}
