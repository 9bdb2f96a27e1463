/** A matrix stored column by column, each column as runs of consecutive rows: the layout of an RMF. */
export interface SparseMatrix {
  readonly rowCount: number;
  /** Column j has the runs from columnStart[j] up to columnStart[j + 1]. */
  readonly columnStart: Int32Array;
  readonly runRow: Int32Array;
  readonly runLength: Int32Array;
  /** The values of all runs, one after another. */
  readonly values: Float64Array;
}

export function columnCount(matrix: SparseMatrix): number {
  return matrix.columnStart.length - 1;
}

/** Calls `visit` for each run, column by column; `at` is where its values start. */
export function forEachRun(
  matrix: SparseMatrix,
  visit: (column: number, firstRow: number, length: number, at: number) => void,
): void {
  const { columnStart, runRow, runLength } = matrix;
  for (let column = 0, at = 0; column < columnStart.length - 1; column++) {
    for (let run = columnStart[column]; run < columnStart[column + 1]; at += runLength[run++]) {
      visit(column, runRow[run], runLength[run], at);
    }
  }
}

/** matrix × vector */
export function multiply(matrix: SparseMatrix, vector: Float64Array): Float64Array {
  const { columnStart, runRow, runLength, values } = matrix;
  const product = new Float64Array(matrix.rowCount);
  for (let column = 0, at = 0; column < columnStart.length - 1; column++) {
    const factor = vector[column];
    for (let run = columnStart[column], lastRun = columnStart[column + 1]; run < lastRun; run++) {
      let row = runRow[run];
      const end = at + runLength[run];
      // A stored 0 times an infinite flux is no counts, not NaN.
      if (factor - factor !== 0) for (; at < end; at++, row++) product[row] += values[at] && factor * values[at];
      for (; at + 1 < end; at += 2, row += 2) {
        product[row] += factor * values[at];
        product[row + 1] += factor * values[at + 1];
      }
      if (at < end) product[row] += factor * values[at++];
    }
  }
  return product;
}

/** The sum of each column, with each row counted `rowWeights` times (default once). */
export function columnSums(matrix: SparseMatrix, rowWeights?: Float64Array): Float64Array {
  const { values } = matrix;
  const weights = rowWeights ?? new Float64Array(matrix.rowCount).fill(1);
  const sums = new Float64Array(columnCount(matrix));
  forEachRun(matrix, (column, firstRow, length, at) => {
    let sum = 0;
    for (let i = 0; i < length; i++) sum += weights[firstRow + i] * values[at + i];
    sums[column] += sum;
  });
  return sums;
}

export interface RowMap {
  readonly rowCount: number;
  /** The new row that each old one is added to, or -1 to drop it. */
  readonly target: Int32Array;
  readonly weight: Float64Array;
}

/**
 * Sums, weights and drops rows, and scales columns, of several matrices set side by side. Columns that come
 * out empty are left out; `keptColumns` numbers the others across all the matrices.
 */
export function combineRows(
  parts: readonly { matrix: SparseMatrix; columnScale: Float64Array }[],
  { rowCount, target, weight }: RowMap,
): { matrix: SparseMatrix; keptColumns: Int32Array } {
  const values = new Float64Array(parts.reduce((total, { matrix }) => total + matrix.values.length, 0));
  const [columnStart, runRow, runLength, keptColumns]: number[][] = [[0], [], [], []];
  const dense = new Float64Array(rowCount);
  let written = 0;

  /** Moves rows `low` to `high` of `dense` into runs. */
  function appendColumn(low: number, high: number): void {
    for (let row = low; row <= high; row++) {
      if (dense[row] === 0) continue;
      const first = row;
      for (; row <= high && dense[row] !== 0; row++) values[written++] = dense[row];
      runRow.push(first);
      runLength.push(row - first);
    }
    dense.fill(0, low, high + 1);
  }

  let columnNumber = 0;
  for (const { matrix, columnScale } of parts) {
    for (let column = 0, at = 0; column < columnCount(matrix); column++, columnNumber++) {
      let low = rowCount;
      let high = -1;
      for (let run = matrix.columnStart[column]; run < matrix.columnStart[column + 1]; run++) {
        for (let row = matrix.runRow[run], end = row + matrix.runLength[run]; row < end; row++, at++) {
          const to = target[row];
          if (to < 0) continue;
          dense[to] += matrix.values[at] * weight[row] * columnScale[column];
          if (to < low) low = to;
          if (to > high) high = to;
        }
      }
      appendColumn(low, high);
      if (runRow.length === columnStart.at(-1)) continue;
      columnStart.push(runRow.length);
      keptColumns.push(columnNumber);
    }
  }
  const matrix = {
    rowCount,
    columnStart: Int32Array.from(columnStart),
    runRow: Int32Array.from(runRow),
    runLength: Int32Array.from(runLength),
    values: values.slice(0, written),
  };
  return { matrix, keptColumns: Int32Array.from(keptColumns) };
}

export function identityMatrix(size: number): SparseMatrix {
  const columnStart = new Int32Array(size + 1).map((_, column) => column);
  const values = new Float64Array(size).fill(1);
  return {
    rowCount: size,
    columnStart,
    runRow: columnStart.slice(0, size),
    runLength: Int32Array.from(values),
    values,
  };
}
