// Elementary functions on four float32 values, good to about 2e-7. The polynomials are least-squares fits of
// the relative error at Chebyshev nodes.

/** Bytes in one bin of a vector: 8 lanes, which make two SIMD registers. */
export const BIN: usize = 32;
export const HALF: usize = 16;

@inline export function all(value: f32): v128 {
  return f32x4.splat(value);
}

/** One value of a float32 array, in all four lanes. */
@inline export function at(array: usize, index: usize): v128 {
  return v128.load32_splat(array + 4 * index);
}

/** a × b + c, rounded twice. */
@inline export function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), c);
}

/** |x|. V8 makes f32x4.abs fetch its mask anew each time, while this one stays in a register. */
@inline export function magnitude(x: v128): v128 {
  return v128.and(x, i32x4.splat(0x7fffffff));
}

/** Zero where |x| is below `limit`. NaN passes. */
@inline export function flushBelow(x: v128, limit: f32): v128 {
  return v128.andnot(x, f32x4.lt(magnitude(x), all(limit)));
}

/** Denormals slow some processors a hundredfold, so none is ever stored. */
@inline export function flush(x: v128): v128 {
  return flushBelow(x, f32.MIN_NORMAL_VALUE);
}

/** |x| > ln 2 / 2 */
@inline export function isFarFromZero(x: v128): v128 {
  return f32x4.gt(f32x4.mul(x, x), all(0.12));
}

/** (e^x - 1) / x for |x| <= ln 2 / 2. */
@inline export function exprelNearZero(x: v128): v128 {
  const x2 = f32x4.mul(x, x);
  const high = mulAdd(mulAdd(all(0.00138814198), x, all(0.00836907254)), x2, mulAdd(all(0.0416672485), x, all(0.166665063)));
  return mulAdd(high, x2, mulAdd(all(0.499999978), x, all(1)));
}

/** e^x = 2^k e^r with r = x - k ln 2. It gives 0 below -87, and Infinity from about 88.4. */
@inline export function exp4(x: v128): v128 {
  const clamped = f32x4.pmin(f32x4.pmax(x, all(-87)), all(88.8));
  // Adding 1.5 × 2^23 rounds to a whole number and leaves it in the low bits.
  const rounded = mulAdd(clamped, all(1.44269504), all(12582912));
  const k = f32x4.sub(rounded, all(12582912));
  // ln 2 is in two parts, the first short enough that k times it is exact.
  const r = f32x4.sub(f32x4.sub(clamped, f32x4.mul(k, all(0.693359375))), f32x4.mul(k, all(-2.12194440e-4)));
  const powerOfTwo = i32x4.add(i32x4.shl(rounded, 23), all(1));
  return v128.andnot(f32x4.mul(mulAdd(exprelNearZero(r), r, all(1)), powerOfTwo), f32x4.lt(x, all(-87)));
}

/**
 * r - 1 - ln r, for positive normal r. With m = r / 2^k in [√½, √2) and f = (m - 1) / (m + 1), ln m is
 * 2f + 2f³/3 + …, and m - 1 - 2f is (m - 1) f: so nothing cancels near r = 1.
 */
@inline export function logExcess4(r: v128): v128 {
  const k = i32x4.shr_s(i32x4.sub(r, all(0.70710678)), 23);
  const m = i32x4.sub(r, i32x4.shl(k, 23));
  const offset = f32x4.sub(m, all(1));
  const f = f32x4.div(offset, f32x4.add(m, all(1)));
  const f2 = f32x4.mul(f, f);
  const series = mulAdd(mulAdd(all(-0.299251948), f2, all(-0.399748194)), f2, all(-0.666668156));
  const whole = mulAdd(f32x4.convert_i32x4_s(k), all(-0.693147181), f32x4.sub(r, m));
  return mulAdd(f, mulAdd(series, f2, offset), whole);
}
