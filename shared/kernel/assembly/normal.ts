// A Gaussian line, integrated over bins. φ is the standard normal density, and Φ its cumulative distribution.
import { BIN, exp4, flush, HALF, mulAdd, splat, splatAt } from "./math";

/** Φ(-x) = t exp(-x² / 2) TAIL(t) with t = 1 / (1 + x / 4), for x from 0 to 13.5. */
const TAIL = memory.data<f32>([
  0.0998052225, 0.0983881423, 0.104648828, 0.029443303, 0.209880195, -0.217499385, 0.306355807, -0.157768234,
  0.0267461005,
]);

/** exp(-x² / 2) */
@inline function unitGaussian(x: v128): v128 {
  return exp4(f32x4.mul(f32x4.mul(x, x), splat(-0.5)));
}

/** Φ(-|x|) */
@inline function tail(x: v128): v128 {
  const t = f32x4.div(splat(1), mulAdd(f32x4.abs(x), splat(0.25), splat(1)));
  let sum = splatAt(TAIL, 8);
  for (let power = 7; power >= 0; power--) sum = mulAdd(sum, t, splatAt(TAIL, power));
  return f32x4.mul(f32x4.mul(t, sum), unitGaussian(x));
}

/**
 * The mass of a narrow bin with middle m and half-width h, where a difference of two Φ would lose its digits:
 * 2h φ(m) (1 + He₂(m) h² / 6 + He₄(m) h⁴ / 120), with the Hermite polynomials He.
 */
@inline function narrowMass(m: v128, h: v128): v128 {
  const m2 = f32x4.mul(m, m);
  const h2 = f32x4.mul(h, h);
  const second = f32x4.mul(f32x4.sub(m2, splat(1)), splat(0.166666667));
  const fourth = f32x4.mul(mulAdd(f32x4.add(m2, splat(-6)), m2, splat(3)), splat(0.00833333333));
  const series = mulAdd(mulAdd(fourth, h2, second), h2, splat(1));
  return f32x4.mul(f32x4.mul(f32x4.mul(h, splat(0.797884561)), series), unitGaussian(m));
}

/** Φ(upper) - Φ(lower) */
@inline function wideMass(lower: v128, upper: v128): v128 {
  const lowerTail = tail(lower);
  const upperTail = tail(upper);
  const straddles = i32x4.shr_s(v128.xor(lower, upper), 31);
  const across = f32x4.sub(f32x4.sub(splat(1), lowerTail), upperTail);
  return v128.bitselect(across, f32x4.abs(f32x4.sub(lowerTail, upperTail)), straddles);
}

/**
 * (edge - centre) × inverseSigma for four lanes. The subtraction needs float64: a line is far narrower than its energy.
 */
@inline function standardise(edge: v128, centres: usize, inverseSigma: v128): v128 {
  const low = f32x4.demote_f64x2_zero(f64x2.sub(edge, v128.load(centres)));
  const high = f32x4.demote_f64x2_zero(f64x2.sub(edge, v128.load(centres, 16)));
  return f32x4.mul(i64x2.shuffle(low, high, 0, 2), inverseSigma);
}

/** out = lanes × the share of a normal distribution in each bin. `lo`, `hi` and the 8 `centres` are float64. */
export function normalBins(
  out: usize, lo: usize, hi: usize, centres: usize, inverseSigmas: usize, lanes: usize, bins: usize,
): void {
  for (let half: usize = 0; half < BIN; half += HALF) {
    const inverseSigma = v128.load(inverseSigmas + half);
    const factor = v128.load(lanes + half);
    for (let bin: usize = 0; bin < bins; bin++) {
      const lower = standardise(v128.load64_splat(lo + 8 * bin), centres + 2 * half, inverseSigma);
      const upper = standardise(v128.load64_splat(hi + 8 * bin), centres + 2 * half, inverseSigma);
      const inReach = f32x4.lt(f32x4.pmax(lower, f32x4.neg(upper)), splat(12.5));
      let mass = inReach;
      if (v128.any_true(inReach)) {
        const h = f32x4.mul(f32x4.splat(<f32>(0.5 * (load<f64>(hi + 8 * bin) - load<f64>(lo + 8 * bin)))), inverseSigma);
        const isWide = f32x4.gt(h, splat(0.15));
        mass = narrowMass(f32x4.mul(f32x4.add(lower, upper), splat(0.5)), h);
        if (v128.any_true(v128.and(isWide, inReach))) mass = v128.bitselect(wideMass(lower, upper), mass, isWide);
        mass = flush(v128.and(f32x4.mul(mass, factor), inReach));
      }
      v128.store(out + BIN * bin + half, mass);
    }
  }
}
