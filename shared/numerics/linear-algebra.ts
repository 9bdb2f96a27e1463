// Small dense matrices, row by row in flat arrays. These run for every proposal and every bootstrap round,
// so many write into arrays that the caller owns. A "factor" is the Cholesky factor L of a covariance L Lᵀ.

/**
 * The lower-triangular L with L Lᵀ = matrix; only the lower triangle is read. Where the points behind a
 * covariance span too few directions, the pivot is floored, so that L is thin there but can be inverted.
 */
export function cholesky(matrix: Float64Array, size: number): Float64Array {
  const factor = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = matrix[i * size + j];
      for (let k = 0; k < j; k++) sum -= factor[i * size + k] * factor[j * size + k];
      factor[i * size + j] =
        i === j ? Math.sqrt(Math.max(sum, 1e-14 * matrix[i * size + i], 1e-200)) : sum / factor[j * size + j];
    }
  }
  return factor;
}

/** ln det L, which is half the log determinant of the covariance. */
export function logDeterminant(factor: Float64Array, size: number): number {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += Math.log(factor[i * size + i]);
  return sum;
}

/** L⁻¹, which is lower-triangular too. */
export function invertFactor(factor: Float64Array, size: number): Float64Array {
  const inverse = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    const pivot = 1 / factor[i * size + i];
    inverse[i * size + i] = pivot;
    for (let j = 0; j < i; j++) {
      let sum = 0;
      for (let k = j; k < i; k++) sum += factor[i * size + k] * inverse[k * size + j];
      inverse[i * size + j] = -sum * pivot;
    }
  }
  return inverse;
}

/** out = L⁻¹ (x - origin), where x starts at `points[offset]`. Returns the squared length of out. */
export function whiten(
  factor: Float64Array,
  origin: Float64Array,
  points: Float64Array,
  offset: number,
  out: Float64Array,
): number {
  const size = origin.length;
  let squaredLength = 0;
  for (let i = 0; i < size; i++) {
    let sum = points[offset + i] - origin[i];
    for (let k = 0; k < i; k++) sum -= factor[i * size + k] * out[k];
    const value = sum / factor[i * size + i];
    out[i] = value;
    squaredLength += value * value;
  }
  return squaredLength;
}

export interface WhitenedRows {
  readonly points: Float64Array;
  /** The largest squared length among the points. */
  readonly maxSquaredLength: number;
}

/** Applies `whiten` to every row. */
export function whitenRows(factor: Float64Array, origin: Float64Array, rows: Float64Array): WhitenedRows {
  const points = new Float64Array(rows.length);
  const point = new Float64Array(origin.length);
  let maxSoFar = 0;
  for (let at = 0; at < rows.length; at += point.length) {
    maxSoFar = Math.max(maxSoFar, whiten(factor, origin, rows, at, point));
    for (let k = 0; k < point.length; k++) points[at + k] = point[k];
  }
  return { points, maxSquaredLength: maxSoFar };
}

/** out = origin + L whitened. */
export function unwhiten(factor: Float64Array, origin: Float64Array, whitened: Float64Array, out: Float64Array): void {
  const size = origin.length;
  for (let i = 0; i < size; i++) {
    let sum = 0;
    for (let k = 0; k <= i; k++) sum += factor[i * size + k] * whitened[k];
    out[i] = origin[i] + sum;
  }
}

export function meanOfRows(rows: Float64Array, size: number): Float64Array {
  const mean = new Float64Array(size);
  const count = rows.length / size;
  for (let at = 0; at < rows.length; at += size) for (let k = 0; k < size; k++) mean[k] += rows[at + k];
  for (let k = 0; k < size; k++) mean[k] /= count;
  return mean;
}

/** The lower triangle of the rows' covariance about `mean`. */
function covarianceOfRows(rows: Float64Array, mean: Float64Array): Float64Array {
  const size = mean.length;
  const covariance = new Float64Array(size * size);
  const residual = new Float64Array(size);
  for (let at = 0; at < rows.length; at += size) {
    for (let i = 0; i < size; i++) {
      const value = rows[at + i] - mean[i];
      residual[i] = value;
      for (let j = 0; j <= i; j++) covariance[i * size + j] += value * residual[j];
    }
  }
  const scale = 1 / Math.max(1, rows.length / size - 1);
  for (let i = 0; i < covariance.length; i++) covariance[i] *= scale;
  return covariance;
}

/** The Cholesky factor of the rows' covariance, or of its diagonal alone. */
export function covarianceFactor(rows: Float64Array, size: number, form: "full" | "diagonal" = "full"): Float64Array {
  const covariance = covarianceOfRows(rows, meanOfRows(rows, size));
  return cholesky(
    form === "full" ? covariance : covariance.map((value, at) => (at % (size + 1) === 0 ? value : 0)),
    size,
  );
}

/** The x with L Lᵀ x = right. */
export function solveFactored(factor: Float64Array, right: Float64Array): Float64Array {
  const size = right.length;
  const x = new Float64Array(size);
  whiten(factor, new Float64Array(size), right, 0, x);
  for (let i = size - 1; i >= 0; i--) {
    for (let k = i + 1; k < size; k++) x[i] -= factor[k * size + i] * x[k];
    x[i] /= factor[i * size + i];
  }
  return x;
}
