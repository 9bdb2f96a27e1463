// Between its edges and lines a model is smooth, so six energies fix a window of many, and the fold needs six
// columns in place of the window's own. Sample spectra decide only where the windows lie. Whether the shortcut
// holds is tested again for every point and window (assembly/smooth.ts), never assumed.
import { columnCount, forEachRun, type SparseMatrix } from "../numerics/sparse-matrix.js";

/** Close to the Chebyshev points of a window. */
const NODE_PLACES = [0.01, 0.13, 0.37, 0.63, 0.87, 0.99];
export const NODES = NODE_PLACES.length;
const WINDOW_LENGTHS = [12, 16, 24, 32, 48, 64];
/** Beyond this Lebesgue constant, the columns are so unevenly placed that interpolation would magnify rounding. */
const MOST_MAGNIFICATION = 4;
/** In a column with fewer elements, the test for smoothness would cost about what it saves. */
const FEWEST_ELEMENTS = 32;

/** What is known of the vectors that a matrix will multiply. */
export interface Smoothness {
  /** Each value is the integral, over a bin of size `width`, of a function of `position`. */
  readonly position: Float64Array;
  readonly width: Float64Array;
  /** Typical vectors. */
  readonly samples: readonly Float64Array[];
  /** The largest share by which interpolation may change a value, and so any row of the product. */
  readonly tolerance: number;
}

interface Interpolation {
  readonly first: number;
  readonly length: number;
  readonly nodes: readonly number[];
  /** x[first + j] ≈ Σ basis[j × NODES + k] x[nodes[k]] */
  readonly basis: Float64Array;
}

export interface SmoothWindow extends Interpolation {
  /** The window's columns times the basis: a column for each node, over the rows from `firstRow`. */
  readonly columns: readonly Float64Array[];
  readonly firstRow: number;
}

/** Lagrange interpolation of the density x / width. */
function interpolation({ position, width }: Smoothness, first: number, length: number): Interpolation | undefined {
  const nodes = NODE_PLACES.map((place) => first + Math.round(place * (length - 1)));
  const basis = new Float64Array(length * NODES);
  for (let j = 0; j < length; j++) {
    let magnification = 0;
    for (let k = 0; k < NODES; k++) {
      let weight = 1;
      for (let other = 0; other < NODES; other++) {
        const from = position[nodes[other]];
        if (other !== k) weight *= (position[first + j] - from) / (position[nodes[k]] - from);
      }
      magnification += Math.abs(weight);
      basis[j * NODES + k] = (weight * width[first + j]) / width[nodes[k]];
    }
    if (!(magnification < MOST_MAGNIFICATION)) return undefined;
  }
  return basis.every(Number.isFinite) ? { first, length, nodes, basis } : undefined;
}

function holds({ first, length, nodes, basis }: Interpolation, x: Float64Array, tolerance: number): boolean {
  for (let j = 0; j < length; j++) {
    let guess = 0;
    for (let k = 0; k < NODES; k++) guess += basis[j * NODES + k] * x[nodes[k]];
    if (!(Math.abs(x[first + j] - guess) <= tolerance * guess)) return false;
  }
  return true;
}

/** The longest window from `first` that suits all samples but one, with room to spare for float32's rounding. */
function longestWindow(smoothness: Smoothness, first: number, end: number): Interpolation | undefined {
  const { samples, tolerance } = smoothness;
  let longest: Interpolation | undefined;
  for (const length of WINDOW_LENGTHS) {
    const trial = first + length <= end ? interpolation(smoothness, first, length) : undefined;
    if (!trial || samples.filter((x) => !holds(trial, x, 0.7 * tolerance - 1e-6)).length > 1) break;
    longest = trial;
  }
  return longest;
}

export function findSmoothWindows(matrix: SparseMatrix, smoothness: Smoothness): SmoothWindow[] {
  const count = columnCount(matrix);
  const elements = new Int32Array(count);
  const firstRows = new Int32Array(count).fill(matrix.rowCount);
  const endRows = new Int32Array(count);
  forEachRun(matrix, (column, firstRow, length) => {
    elements[column] += length;
    firstRows[column] = Math.min(firstRows[column], firstRow);
    endRows[column] = Math.max(endRows[column], firstRow + length);
  });

  const windows: SmoothWindow[] = [];
  const windowOf = new Array<SmoothWindow | undefined>(count);
  for (let first = 0; first < count; first++) {
    const found = elements[first] >= FEWEST_ELEMENTS ? longestWindow(smoothness, first, count) : undefined;
    if (!found) continue;
    const end = first + found.length;
    const firstRow = Math.min(...firstRows.subarray(first, end));
    const rows = Math.max(...endRows.subarray(first, end)) - firstRow;
    windows.push({ ...found, firstRow, columns: found.nodes.map(() => new Float64Array(rows)) });
    windowOf.fill(windows.at(-1), first, end);
    first = end - 1;
  }

  const { values } = matrix;
  forEachRun(matrix, (column, firstRow, length, at) => {
    const window = windowOf[column];
    for (let k = 0; window && k < NODES; k++) {
      const weight = window.basis[(column - window.first) * NODES + k];
      const sums = window.columns[k];
      for (let i = 0, row = firstRow - window.firstRow; i < length; i++) sums[row + i] += weight * values[at + i];
    }
  });
  return windows;
}
