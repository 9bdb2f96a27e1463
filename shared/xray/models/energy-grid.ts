import type { EnergyBins } from "../ogip/extensions.js";

/** Energy bins, with each edge that two neighbours share listed once, for models that are evaluated at edges. */
export interface EnergyGrid extends EnergyBins {
  readonly edgesKeV: Float64Array;
  /** Bin j runs from edge lowerEdge[j] to the next one. */
  readonly lowerEdge: Int32Array;
}

export function energyGrid({ loKeV, hiKeV }: EnergyBins): EnergyGrid {
  const edges: number[] = [];
  const lowerEdge = Int32Array.from(loKeV, (lo, bin) => {
    if (edges.at(-1) !== lo) edges.push(lo);
    return edges.push(hiKeV[bin]) - 2;
  });
  return { loKeV, hiKeV, edgesKeV: Float64Array.from(edges), lowerEdge };
}
