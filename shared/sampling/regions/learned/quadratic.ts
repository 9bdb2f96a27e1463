// A quadratic in several variables, fitted by least squares. Its terms run 1, z₀, z₁, …, z₀², z₁z₀, z₁², …
import type { Cloud, Frame } from "../../../kernel/cloud.js";
import { cholesky, solveFactored } from "../../../numerics/linear-algebra.js";

/** Keeps the equations solvable where the points lie in a plane. The variables are whitened. */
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

export interface QuadraticFit {
  readonly coefficients: Float64Array;
  readonly fitted: Float64Array;
  /** What a fit to all the other points would miss each by: its residual over 1 - its leverage (Allen 1974). */
  readonly errors: Float64Array;
}

/** The variables are the points' coordinates in `frame`. */
export function fitQuadratic(cloud: Cloud, frame: Frame, values: Float64Array): QuadraticFit {
  const terms = termCount(cloud.dimensions);
  const columns = cloud.quadraticTerms(frame);
  cloud.view(cloud.after(columns, terms)).fill(0).set(values);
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
