// Folds through a matrix that has negative elements, as some responses do. A `PackedMatrix` can hold none, so the
// positive and the negative part are folded apart.
import { identityMatrix, type SparseMatrix } from "../numerics/sparse-matrix.js";
import { type Kernel, UNIT_LANES, type Vector } from "./kernel.js";
import { type FoldResult, PackedMatrix } from "./packed-matrix.js";
import type { Smoothness } from "./smooth-windows.js";
import type { ScaledMatrix } from "./tiles.js";

const MINUS_ONE = UNIT_LANES.map(() => -1);

export function hasNegativeElements({ values }: SparseMatrix): boolean {
  for (let at = 0; at < values.length; at++) if (values[at] < 0) return true;
  return false;
}

/** As `PackedMatrix.fold`, but `minInput` is negative where the counts in any row of the matrix are. */
export function prepareSignedFold(
  kernel: Kernel,
  { matrix, rows, columnScale }: ScaledMatrix,
  smoothness: Smoothness,
): (x: Vector) => FoldResult {
  const { rowCount } = matrix;
  // The difference of the two parts would magnify the error of an interpolation, so none is made.
  const exact = { ...smoothness, tolerance: 0 };
  const unmerged = { rowCount, target: identityMatrix(rowCount).runRow, weight: new Float64Array(rowCount).fill(1) };
  const [positive, negative] = [1, -1].map((sign) => {
    const part = { ...matrix, values: matrix.values.map((value) => Math.max(sign * value, 0)) };
    return new PackedMatrix(kernel, { matrix: part, rows: unmerged, columnScale }, exact);
  });
  // Rows are merged last, so that a negative one is noticed although its sum with others is positive.
  const merge = new PackedMatrix(kernel, { matrix: identityMatrix(rowCount), rows }, exact);
  return (x) => {
    const [gained, lost] = [positive.fold(x), negative.fold(x)];
    const merged = merge.fold(kernel.add(gained.rows, kernel.affine(lost.rows, MINUS_ONE)));
    return { ...merged, total: merged.total.map((total, lane) => total + gained.total[lane] + lost.total[lane]) };
  };
}
