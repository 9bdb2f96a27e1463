// A quadratic in several variables, fitted by least squares. Its terms run 1, z₀, z₁, …, z₀², z₁z₀, z₁², …
import type { PointCloud, WhiteningFrame } from "../../../kernel/point-cloud.js";
import { cholesky, invertFactor, logDeterminant, solveFactored } from "../../../numerics/linear-algebra.js";
import type { Rng } from "../../../numerics/random.js";
import { logUnitBallVolume } from "../../../numerics/special.js";

/**
 * Added to the diagonal of the normal equations, so that they stay solvable if the (whitened) points lie in a plane.
 */
const RIDGE = 1e-8;

export const termCount = (dimensions: number): number => ((dimensions + 1) * (dimensions + 2)) / 2;

export function quadraticAt(coefficients: Float64Array, z: Float64Array): number {
  let total = coefficients[0];
  for (let k = 0, term = 1 + z.length; k < z.length; k++) {
    let slope = coefficients[1 + k];
    for (let j = 0; j <= k; j++) slope += coefficients[term++] * z[j];
    total += slope * z[k];
  }
  return total;
}

/** The set in which a quadratic with a maximum exceeds some level. That set is an ellipsoid. */
export class QuadraticContour {
  readonly logVolume: number;
  private readonly inverse: Float64Array;

  /** The points z with |factorᵀ (z - peak)| ≤ radius. */
  private constructor(
    private readonly peak: Float64Array,
    factor: Float64Array,
    private readonly radius: number,
  ) {
    const size = peak.length;
    this.logVolume = logUnitBallVolume(size) + size * Math.log(radius) - logDeterminant(factor, size);
    this.inverse = invertFactor(factor, size);
  }

  /** Returns undefined unless the quadratic is clearly concave in every direction, with its maximum above `level`. */
  static of(coefficients: Float64Array, level: number, size: number): QuadraticContour | undefined {
    // Write the quadratic as c + gᵀz - zᵀAz. `curvature` is A, and the maximum is at z = A⁻¹g / 2.
    const curvature = new Float64Array(size * size);
    for (let k = 0, term = 1 + size; k < size; k++)
      for (let j = 0; j <= k; j++) curvature[k * size + j] = -coefficients[term++] / (j === k ? 1 : 2);
    const factor = cholesky(curvature, size);
    for (let at = 0; at < factor.length; at += size + 1)
      if (!(curvature[at] > 1e-100 && factor[at] ** 2 > 1e-6 * curvature[at])) return undefined;
    const peak = solveFactored(factor, coefficients.slice(1, 1 + size));
    for (let k = 0; k < size; k++) peak[k] /= 2;
    const height = quadraticAt(coefficients, peak) - level;
    return height > 0 ? new QuadraticContour(peak, factor, Math.sqrt(height)) : undefined;
  }

  /** Fills `z` with a uniform point inside the contour, and returns |z|². */
  draw(rng: Rng, z: Float64Array): number {
    const { peak, inverse } = this;
    const size = z.length;
    rng.inBall(z, this.radius);
    let length2 = 0;
    for (let k = 0; k < size; k++) {
      let value = peak[k];
      for (let j = k; j < size; j++) value += inverse[j * size + k] * z[j];
      z[k] = value;
      length2 += value * value;
    }
    return length2;
  }
}

export interface QuadraticFit {
  readonly coefficients: Float64Array;
  readonly fitted: Float64Array;
  /** Each point's leave-one-out error: residual / (1 - leverage) (Allen 1974). */
  readonly errors: Float64Array;
}

/**
 * Fits a quadratic to `values` by the normal equations. Its variables are the points' coordinates whitened by `frame`.
 */
export function fitQuadratic(cloud: PointCloud, frame: WhiteningFrame, values: Float64Array): QuadraticFit {
  const terms = termCount(cloud.dimensions);
  const columns = cloud.quadraticTerms(frame);
  cloud.view(cloud.columnAfter(columns, terms)).fill(0).set(values);
  const sums = cloud.gram(columns, terms + 1);
  const normal = new Float64Array(terms * terms);
  for (let a = 0; a < terms; a++) {
    for (let b = 0; b <= a; b++) normal[a * terms + b] = sums[a * (terms + 1) + b];
    normal[a * terms + a] += RIDGE;
  }
  const factor = cholesky(normal, terms);
  const coefficients = solveFactored(factor, sums.slice(terms * (terms + 1), -1));
  const fitted = cloud.view(cloud.combine(columns, coefficients)).slice(0, values.length);
  const leverages = cloud.view(cloud.squaredLengths(columns, factor, terms));
  const errors = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) errors[i] = (values[i] - fitted[i]) / Math.max(1 - leverages[i], 1e-6);
  return { coefficients, fitted, errors };
}
