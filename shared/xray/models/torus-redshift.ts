// Maps the torus's table from rest-frame energies to the observer's bins, for a fixed or a free redshift. Throughout, a
// `stretch` is 1 + z.
import { type Kernel, LANES, type Lanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import type { Quadrature } from "../../numerics/quadrature.js";
import type { TorusTable } from "../../tables/torus.js";
import { binFinder } from "./bin-rules.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, overlaps } from "./row-model.js";
import { extinctionLookUp } from "./torus-physics.js";

/** Interpolates from the table's nodes to `restKeV`: linearly in ln E, and constant beyond the ends. */
export function continuumRule({ nodesKeV }: TorusTable, restKeV: Float64Array): Quadrature {
  const first = new Int32Array(restKeV.length);
  const weights = new Float64Array(2 * restKeV.length);
  restKeV.forEach((energy, i) => {
    [first[i], weights[2 * i + 1]] = bracket(nodesKeV, energy, Math.log);
    weights[2 * i] = 1 - weights[2 * i + 1];
  });
  return { first, count: first.map(() => 2), weights };
}

/** Rebins the line part of a table row to the observer's bins. */
export function lineRule(
  { nodesKeV, lineEdgesKeV }: TorusTable,
  { loKeV, hiKeV }: EnergyGrid,
  stretch: number,
): Quadrature {
  const first = new Int32Array(loKeV.length);
  const count = new Int32Array(loKeV.length);
  const weights: number[] = [];
  loKeV.forEach((lo, bin) => {
    // The kernel needs at least two nodes in each bin, so the weights are padded with zeros.
    const binWeights = [0];
    overlaps(lineEdgesKeV, lo * stretch, hiKeV[bin] * stretch, (line, share) => {
      if (binWeights.length === 1) first[bin] = nodesKeV.length + line - 1;
      binWeights.push(share);
    });
    if (binWeights.length === 1) binWeights.push(0);
    count[bin] = binWeights.length;
    weights.push(...binWeights);
  });
  return { first, count, weights: Float64Array.from(weights) };
}

/** The steps of the torus model that depend on the redshift. */
export interface RedshiftMapping {
  /** ln of the direct beam's transmission, at each integration node. */
  logDirect(columns: Lanes, stretches: Lanes): Vector;
  /** ln of the scattered continuum as a share of the incident one, at each integration node. */
  logScattered(logShares: Vector, stretches: Lanes): Vector;
  /** Adds the fluorescent lines, times `factors`, to the photons in each bin. */
  addLines(photons: Vector, shares: Vector, factors: Lanes, stretches: Lanes): Vector;
}

export function fixedRedshiftMapping(
  kernel: Kernel,
  table: TorusTable,
  grid: EnergyGrid,
  nodesKeV: Float64Array,
  stretch: number,
): RedshiftMapping {
  const restKeV = nodesKeV.map((energy) => energy * stretch);
  const minusSigma = kernel.grid(extinctionLookUp(nodesKeV)(stretch).map((sigma) => -sigma));
  const continuum = kernel.quadrature(continuumRule(table, restKeV));
  const lines = kernel.quadrature(lineRule(table, grid, stretch));
  return {
    logDirect: (columns) => kernel.outer(minusSigma, columns),
    logScattered: (logShares) => kernel.integrate(continuum, logShares, UNIT_LANES),
    addLines: (photons, shares, factors) => kernel.add(photons, kernel.integrate(lines, shares, factors)),
  };
}

/**
 * Interpolates each lane's values at `logNodes` to the rest-frame energies, linearly in ln E. `valueAt` is called only
 * for the ends of the intervals that are used. Fastest when the energies rise.
 */
function interpolateInRestFrame(
  kernel: Kernel,
  logEnergies: Float64Array,
  stretches: Lanes,
  logNodes: Float64Array,
  valueAt: (node: number, lane: number) => number,
): Vector {
  const out = kernel.vector(logEnergies.length);
  const { f32 } = kernel.heap;
  const last = logNodes.length - 1;
  for (let lane = 0; lane < LANES; lane++) {
    const shift = Math.log(stretches[lane]);
    let node = 0;
    for (let i = 0, at = out.address / 4 + lane; i < logEnergies.length;) {
      // Find the interval that ends at `node`. Below the first node and above the last, the value is constant.
      while (node > 0 && logEnergies[i] < logNodes[node - 1] - shift) node--;
      while (node <= last && logEnergies[i] >= logNodes[node] - shift) node++;
      const lo = node > 0 ? logNodes[node - 1] - shift : -Infinity;
      const hi = node <= last ? logNodes[node] - shift : Infinity;
      const left = valueAt(Math.max(node - 1, 0), lane);
      const slope = (valueAt(Math.min(node, last), lane) - left) / (hi - lo);
      const origin = node > 0 ? lo : hi;
      do {
        f32[at] = left + slope * (logEnergies[i] - origin);
        at += LANES;
      } while (++i < logEnergies.length && logEnergies[i] < hi && logEnergies[i] >= lo);
    }
  }
  return out;
}

/** With a free redshift, the table is interpolated to different rest-frame energies for each point. */
export function freeRedshiftMapping(
  kernel: Kernel,
  table: TorusTable,
  grid: EnergyGrid,
  nodesKeV: Float64Array,
): RedshiftMapping {
  const { lineEdgesKeV } = table;
  const [logEnergies, logNodes] = [nodesKeV, table.nodesKeV].map((energiesKeV) => energiesKeV.map(Math.log));
  const sigmaAt = extinctionLookUp(nodesKeV);
  const visitBins = binFinder(grid);
  return {
    logDirect: (columns, stretches) =>
      kernel.affine(
        kernel.fromLanes(nodesKeV.length, (lane) => sigmaAt(stretches[lane])),
        columns.map((column) => -column),
      ),
    logScattered: (logShares, stretches) =>
      interpolateInRestFrame(kernel, logEnergies, stretches, logNodes, (node, lane) =>
        kernel.read(logShares, node, lane),
      ),
    addLines(photons, shares, factors, stretches) {
      for (let lane = 0; lane < LANES; lane++) {
        for (let line = 0; line + 1 < lineEdgesKeV.length; line++) {
          const lo = lineEdgesKeV[line] / stretches[lane];
          const hi = lineEdgesKeV[line + 1] / stretches[lane];
          const perKeV = (factors[lane] * kernel.read(shares, logNodes.length + line, lane)) / (hi - lo);
          visitBins(lo, hi, (bin) => {
            const width = Math.min(hi, grid.hiKeV[bin]) - Math.max(lo, grid.loKeV[bin]);
            kernel.write(photons, bin, lane, kernel.read(photons, bin, lane) + perKeV * width);
          });
        }
      }
      return photons;
    },
  };
}
