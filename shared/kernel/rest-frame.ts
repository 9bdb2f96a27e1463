// Tables of the rest frame at the observer's energies, where each point has its own `stretch`, 1 + z.
import { concatenate, countBelow, extent, sortedOrder } from "../numerics/arrays.js";
import { BIN_BYTES, type Kernel, LANES, type Lanes, type RowTable, type Vector } from "./kernel.js";

type Bins = Readonly<Record<"loKeV" | "hiKeV", Float64Array>>;
type Terms = readonly (readonly [row: number, weight: number])[];

/**
 * Stores rising values, of which all from `first` on are positive. These are the nodes, and come with the index by which
 * the kernel finds an energy among them.
 */
function storeNodes({ heap, primitives }: Kernel, values: Float64Array, first = 0): [index: number, nodes: number] {
  const nodes = heap.copy(concatenate([values, Float64Array.of(Infinity)]), "f64") + 8 * first;
  const index = heap.allocate(primitives.nodeIndexBytes(nodes, values.length - first));
  primitives.indexNodes(index, nodes, values.length - first);
  return [index, nodes];
}

/** Returns a function that gives a table at `energiesKeV` × stretch: linear between its nodes, and 0 outside them. */
export function prepareLookUp(
  kernel: Kernel,
  nodesKeV: Float64Array,
  values: Float64Array,
  energiesKeV: Float64Array,
): (stretches: Lanes) => Vector {
  const { heap, primitives } = kernel;
  const segments = new Float64Array(3 * (nodesKeV.length + 1));
  for (let end = 1; end < nodesKeV.length; end++) {
    segments[3 * end] = nodesKeV[end - 1];
    segments[3 * end + 1] = values[end - 1];
    segments[3 * end + 2] = (values[end] - values[end - 1]) / (nodesKeV[end] - nodesKeV[end - 1]);
  }
  const table = [...storeNodes(kernel, nodesKeV), heap.copy(segments, "f64")] as const;
  const energies = kernel.preciseGrid(energiesKeV);
  return (stretches) => {
    const out = kernel.vector(energies.length);
    primitives.linearSegments(out.address, energies.address, heap.copy(stretches, "f64"), ...table, out.length);
    return out;
  };
}

/**
 * Returns a function that interpolates each lane's `values` at `nodesKeV` to `energiesKeV` × stretch: linearly in ln E,
 * and constant beyond the ends.
 */
export function prepareInterpolation(
  kernel: Kernel,
  nodesKeV: Float64Array,
  energiesKeV: Float64Array,
): (values: Vector, stretches: Lanes) => Vector {
  const [nodes, positions] = [nodesKeV, energiesKeV].map((keV) => kernel.preciseGrid(keV.map(Math.log)));
  return ({ address: values }, stretches) => {
    const out = kernel.vector(positions.length);
    const shifts = kernel.heap.copy(stretches.map(Math.log), "f64");
    const { address, length } = nodes;
    kernel.primitives.interpolateShifted(out.address, positions.address, shifts, values, address, length, out.length);
    return out;
  };
}

/**
 * Returns a function that adds lines to the `photons` in bins, which may lie in any order. Line i is flat between edges
 * i and i + 1 of `lineEdgesKeV`, and has factor × lines[firstLine + i] photons.
 */
export function prepareFlatLines(
  kernel: Kernel,
  lineEdgesKeV: Float64Array,
  firstLine: number,
  { loKeV, hiKeV }: Bins,
): (photons: Vector, lines: Vector, factors: Lanes, stretches: Lanes) => Vector {
  const { heap, primitives } = kernel;
  const order = sortedOrder(loKeV);
  const bins = heap.allocate(24 * order.length + 8);
  const reachesKeV = new Float64Array(order.length);
  order.forEach((bin, rank) => {
    heap.f64.set([loKeV[bin], hiKeV[bin]], bins / 8 + 3 * rank);
    heap.i32[bins / 4 + 6 * rank + 4] = bin;
    reachesKeV[rank] = Math.max(hiKeV[bin], reachesKeV[rank - 1] ?? 0);
  });
  heap.f64[bins / 8 + 3 * order.length] = Infinity;
  const layout = [heap.copy(lineEdgesKeV, "f64"), lineEdgesKeV.length - 1, ...storeNodes(kernel, reachesKeV)] as const;
  return (photons, lines, factors, stretches) => {
    const lanes = [heap.copy(factors, "f64"), heap.copy(stretches, "f64")] as const;
    primitives.addBoxes(photons.address, lines.address + BIN_BYTES * firstLine, ...lanes, ...layout, bins);
    return photons;
  };
}

/** Spectra as their photons above an energy. These are linear in the energy between the nodes, and jump at a line. */
export interface CumulativeRows {
  readonly count: number;
  readonly nodesKeV: Float64Array;
  /** An intercept and a slope for the energies below the first node, and then for those above each node. */
  segmentsOf(row: number): Float64Array;
}

/** `CumulativeRows` in a kernel's memory. Each row is computed when its address is first asked for. */
export interface StoredCumulativeRows {
  readonly search: [index: number, nodes: number];
  readonly rowBytes: number;
  addressOf(row: number): number;
}

export function storeCumulativeRows(kernel: Kernel, rows: CumulativeRows): StoredCumulativeRows {
  const rowBytes = 16 * (rows.nodesKeV.length + 1);
  const first = kernel.heap.allocate(rows.count * rowBytes);
  const isFilled = new Uint8Array(rows.count);
  return {
    search: storeNodes(kernel, rows.nodesKeV),
    rowBytes,
    addressOf(row) {
      const address = first + row * rowBytes;
      if (!isFilled[row]) kernel.heap.f64.set(rows.segmentsOf(row), address / 8);
      isFilled[row] = 1;
      return address;
    },
  };
}

/**
 * Returns a function that gives Σ weight × row in bins whose edges are stretched. Bin j starts at edge lowerEdge[j]. Each
 * lane has two or four terms, whose rows follow one another.
 */
export function prepareCumulativeBins(
  kernel: Kernel,
  { search, rowBytes, addressOf }: StoredCumulativeRows,
  { edgesKeV, lowerEdge }: { edgesKeV: Float64Array; lowerEdge: Int32Array },
): (termsByLane: readonly Terms[], stretches: Lanes) => Vector {
  const { heap, primitives } = kernel;
  const edges = heap.copy(edgesKeV, "f64");
  const lowerEdges = heap.copy(lowerEdge, "i32");
  return (termsByLane, stretches) => {
    const out = kernel.vector(lowerEdge.length);
    const above = heap.allocate(8 * edgesKeV.length);
    const weights = heap.allocate(8 * 4);
    for (let lane = 0; lane < LANES; lane++) {
      const terms = termsByLane[lane];
      const [first] = terms.map(([row]) => addressOf(row));
      terms.forEach(([, weight], k) => (heap.f64[weights / 8 + k] = weight));
      const rows = [first, rowBytes, weights, terms.length] as const;
      primitives.mixSegments(above, edges, stretches[lane], ...search, ...rows, edgesKeV.length);
      primitives.edgeDifferences(out.address, lane, above, lowerEdges, out.length);
    }
    return out;
  };
}

/** A table's rows of cells, and what a bin gets that starts outside them. */
export interface CellRows {
  readonly rows: RowTable;
  readonly edgesKeV: Float64Array;
  /** Whether a bin gets the mean of its cells, and not their sum. */
  readonly isMean: boolean;
  /** The energy below which a bin's start is outside, and its value; then the energy from which it is, and its value. */
  outside(terms: Terms): [belowKeV: number, below: number, aboveKeV: number, above: number];
}

/** Returns a function that gives Σ weight × row, rebinned to bins whose edges are stretched. */
export function prepareRebinning(
  kernel: Kernel,
  { rows, edgesKeV, isMean, outside }: CellRows,
  { loKeV, hiKeV }: Bins,
): (termsByLane: readonly Terms[], stretches: Lanes) => Vector {
  const { heap, primitives } = kernel;
  const bins = [heap.copy(loKeV, "f64"), heap.copy(hiKeV, "f64")] as const;
  const [minKeV, maxKeV] = [extent(loKeV)[0], extent(hiKeV)[1]];
  // The first edge may be 0, which the index cannot hold.
  const search = storeNodes(kernel, edgesKeV, 1);
  return (termsByLane, stretches) => {
    const out = kernel.vector(loKeV.length);
    const cells = heap.allocate(8 * (rows.length + 1));
    for (let lane = 0; lane < LANES; lane++) {
      const stretch = stretches[lane];
      const first = Math.max(countBelow(edgesKeV, minKeV * stretch) - 1, 0);
      const end = Math.min(Math.max(countBelow(edgesKeV, maxKeV * stretch), first), rows.length);
      heap.f64.fill(0, cells / 8 + first, cells / 8 + end);
      for (const [row, weight] of termsByLane[lane])
        primitives.addRow(cells + 8 * first, rows.addressOf(row) + 4 * first, weight, end - first);
      const limits = heap.copy(outside(termsByLane[lane]), "f64");
      primitives.rebinCells(
        out.address,
        lane,
        ...bins,
        stretch,
        ...search,
        cells,
        rows.length,
        limits,
        isMean,
        out.length,
      );
    }
    return out;
  };
}
