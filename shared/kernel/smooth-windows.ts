// Between its edges and lines a model is smooth. A window of 12 to 64 energy bins can then be interpolated from six of
// them, its nodes, and the fold needs only six columns for the window. Sample spectra decide only where the windows
// lie. The interpolation is tested again for every point and window (assembly/smooth.ts), never assumed.
import { BIN_BYTES, type Kernel, type Vector } from "./kernel.js";

/** Where the nodes lie, as fractions of a window: close to its Chebyshev points. */
const NODE_PLACES = [0.01, 0.13, 0.37, 0.63, 0.87, 0.99];
export const NODES = NODE_PLACES.length;
const WINDOW_SHAPES = [12, 16, 20, 24, 32, 40, 48, 64].map((length) => ({
  length,
  nodes: NODE_PLACES.map((place) => Math.round(place * (length - 1))),
}));
/** Beyond this Lebesgue constant, the columns are so unevenly placed that interpolation would magnify rounding. */
const MAX_LEBESGUE_CONSTANT = 4;
/** In a column with fewer elements, the test for smoothness would cost about what it saves. */
const MIN_COLUMN_ELEMENTS = 20;

/** What is known of the vectors that a matrix will multiply. */
export interface Smoothness {
  /** Each value is the integral, over a bin of size `width`, of a function of `position`. */
  readonly position: Float64Array;
  readonly width: Float64Array;
  /** A typical vector in each of its first `sampleCount` lanes. */
  readonly samples: Vector;
  readonly sampleCount: number;
  /** The largest share by which interpolation may change a value, and so any row of the product. */
  readonly tolerance: number;
}

export interface SmoothWindow {
  readonly first: number;
  readonly length: number;
  /** x[first + j] ≈ Σ basis[j × NODES + k] x[first + nodes[k]] */
  readonly nodes: readonly number[];
  readonly basis: Float64Array;
}

/** Goes through the columns from the first, and takes the longest smooth window at each. `elements` has their sizes. */
export function findSmoothWindows(kernel: Kernel, elements: Int32Array, smoothness: Smoothness): SmoothWindow[] {
  const { heap, primitives } = kernel;
  const { samples, sampleCount, tolerance } = smoothness;
  // The limit is tighter than the tolerance, so that points other than the samples are likely to pass too.
  const limit = 0.7 * tolerance;
  if (limit === 0 || sampleCount === 0) return [];
  const position = heap.copy(smoothness.position, "f64");
  const width = heap.copy(smoothness.width, "f64");
  const trials = WINDOW_SHAPES.map(({ length, nodes }) => ({
    nodes: heap.copy(nodes, "i32"),
    basis: heap.allocate(8 * NODES * length),
  }));

  /** Whether the samples, or all but one, are smooth in this window. Leaves the window's basis in `trials`. */
  const isSmoothWindow = (first: number, shape: number): boolean => {
    const { length } = WINDOW_SHAPES[shape];
    const { nodes, basis } = trials[shape];
    return (
      first + length <= elements.length &&
      primitives.interpolationBasis(basis, position + 8 * first, width + 8 * first, nodes, length) <
        MAX_LEBESGUE_CONSTANT &&
      primitives.countRoughLanes(samples.address + BIN_BYTES * first, sampleCount, basis, nodes, length, limit) <= 1
    );
  };

  const windows: SmoothWindow[] = [];
  for (let first = 0; first < elements.length; first++) {
    let shape = -1;
    while (
      elements[first] >= MIN_COLUMN_ELEMENTS &&
      shape + 1 < WINDOW_SHAPES.length &&
      isSmoothWindow(first, shape + 1)
    )
      shape++;
    if (shape < 0) continue;
    const { length, nodes } = WINDOW_SHAPES[shape];
    const at = trials[shape].basis / 8;
    windows.push({ first, length, nodes, basis: heap.f64.slice(at, at + NODES * length) });
    first += length - 1;
  }
  return windows;
}
