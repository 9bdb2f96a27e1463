import { createRequire } from "node:module";

/** The eigenvalues of a symmetric matrix, and its unit eigenvectors in the same order. */
export function symmetricEigen(matrix: Float64Array, size: number): { values: number[]; vectors: number[][] } {
  // Loaded on first use, as runs that draw from regions never need it.
  const { EigenvalueDecomposition, Matrix } = createRequire(import.meta.url)("ml-matrix") as typeof import("ml-matrix");
  const decomposition = new EigenvalueDecomposition(Matrix.from1DArray(size, size, matrix), { assumeSymmetric: true });
  return { values: decomposition.realEigenvalues, vectors: decomposition.eigenvectorMatrix.transpose().to2DArray() };
}

/** The principal axes of the covariance L Lᵀ, each as long as the standard deviation along it, one after another. */
export function principalAxes(factor: Float64Array, size: number): Float64Array {
  const covariance = new Float64Array(size * size).map((_, at) => {
    const i = Math.floor(at / size);
    const j = at % size;
    let total = 0;
    for (let k = 0; k < size; k++) total += factor[i * size + k] * factor[j * size + k];
    return total;
  });
  const { values, vectors } = symmetricEigen(covariance, size);
  const minVariance = 1e-16 * Math.max(...values);
  return Float64Array.from(
    vectors.flatMap((vector, axis) =>
      vector.map((component) => component * Math.sqrt(Math.max(values[axis], minVariance))),
    ),
  );
}
