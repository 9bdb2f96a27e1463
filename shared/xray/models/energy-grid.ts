import type { Quadrature } from "../../numerics/quadrature.js";
import type { EnergyBins } from "../ogip/extensions.js";

/** Energy bins with a list of their edges, for models that are evaluated at edges. A shared edge is listed once. */
export interface EnergyGrid extends EnergyBins {
  readonly edgesKeV: Float64Array;
  /** Bin j runs from edge lowerEdge[j] to the next one. */
  readonly lowerEdge: Int32Array;
}

export function energyGrid({ loKeV, hiKeV }: EnergyBins): EnergyGrid {
  const edges = new Float64Array(2 * loKeV.length);
  const lowerEdge = new Int32Array(loKeV.length);
  let count = 0;
  for (let bin = 0; bin < loKeV.length; bin++) {
    if (bin === 0 || hiKeV[bin - 1] !== loKeV[bin]) edges[count++] = loKeV[bin];
    lowerEdge[bin] = count - 1;
    edges[count++] = hiKeV[bin];
  }
  return { loKeV, hiKeV, edgesKeV: edges.slice(0, count), lowerEdge };
}

/** The quadrature that integrates a density, given at `edgesKeV`, over each bin. */
export function trapezoidRule({ loKeV, hiKeV, lowerEdge }: EnergyGrid): Quadrature {
  const weights = new Float64Array(2 * loKeV.length).map((_, i) => 0.5 * (hiKeV[i >> 1] - loKeV[i >> 1]));
  return { first: lowerEdge, count: lowerEdge.map(() => 2), weights };
}

/** The quadrature that averages a factor, given at `edgesKeV`, over each bin's two ends. */
export function meanOfEnds({ lowerEdge }: EnergyGrid): Quadrature {
  return { first: lowerEdge, count: lowerEdge.map(() => 2), weights: new Float64Array(2 * lowerEdge.length).fill(0.5) };
}
