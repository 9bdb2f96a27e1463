// From the torus's own frame to the observer's energies.
import { type Kernel, LANES, type Lanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import type { Quadrature } from "../../numerics/quadrature.js";
import type { TorusTable } from "../../tables/torus.js";
import { binFinder } from "./bin-rules.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, overlaps } from "./row-model.js";
import { extinctionLookUp } from "./torus-physics.js";

/** From values at the table's nodes to those at other energies: straight in ln E, and level beyond the ends. */
export function continuumRule({ nodesKeV }: TorusTable, restKeV: Float64Array): Quadrature {
  const [first, weights] = [new Int32Array(restKeV.length), new Float64Array(2 * restKeV.length)];
  restKeV.forEach((energy, i) => {
    [first[i], weights[2 * i + 1]] = bracket(nodesKeV, energy, Math.log);
    weights[2 * i] = 1 - weights[2 * i + 1];
  });
  return { first, count: first.map(() => 2), weights };
}

/** From a row's lines to the observer's bins. Each bin has two nodes or more, as the kernel needs. */
export function lineRule(
  { nodesKeV, lineEdgesKeV }: TorusTable,
  { loKeV, hiKeV }: EnergyGrid,
  stretch: number,
): Quadrature {
  const [first, count] = [new Int32Array(loKeV.length), new Int32Array(loKeV.length)];
  const weights: number[] = [];
  loKeV.forEach((lo, bin) => {
    const own = [0];
    overlaps(lineEdgesKeV, lo * stretch, hiKeV[bin] * stretch, (line, share) => {
      if (own.push(share) === 2) first[bin] = nodesKeV.length + line - 1;
    });
    count[bin] = own.length > 1 ? own.length : own.push(0);
    weights.push(...own);
  });
  return { first, count, weights: Float64Array.from(weights) };
}

/** The steps that depend on the redshift. The first two give values at the nodes, and the last adds to the bins. */
export interface Placement {
  logDirect(columns: Lanes, stretches: Lanes): Vector;
  logScattered(logShares: Vector, stretches: Lanes): Vector;
  addLines(photons: Vector, shares: Vector, factors: Lanes, stretches: Lanes): Vector;
}

export function fixedPlacement(
  kernel: Kernel,
  table: TorusTable,
  grid: EnergyGrid,
  nodesKeV: Float64Array,
  stretch: number,
): Placement {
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
 * Fills a vector from a function of the rest energy that is straight in ln E between nodes. `valueAt` is asked only
 * once for each piece that is used. Fastest when the energies rise.
 */
function alongPieces(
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
      // The piece ends at `node`. The first and the last are level, and endless.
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

/** With a free redshift, each point looks up its own energies. */
export function movingPlacement(
  kernel: Kernel,
  table: TorusTable,
  grid: EnergyGrid,
  nodesKeV: Float64Array,
): Placement {
  const { lineEdgesKeV } = table;
  const [logEnergies, logNodes] = [nodesKeV, table.nodesKeV].map((own) => own.map(Math.log));
  const sigmaAt = extinctionLookUp(nodesKeV);
  const find = binFinder(grid);
  return {
    logDirect: (columns, stretches) =>
      kernel.affine(
        kernel.fromLanes(nodesKeV.length, (lane) => sigmaAt(stretches[lane])),
        columns.map((column) => -column),
      ),
    logScattered: (logShares, stretches) =>
      alongPieces(kernel, logEnergies, stretches, logNodes, (node, lane) => kernel.read(logShares, node, lane)),
    addLines(photons, shares, factors, stretches) {
      for (let lane = 0; lane < LANES; lane++) {
        for (let line = 0; line + 1 < lineEdgesKeV.length; line++) {
          const lo = lineEdgesKeV[line] / stretches[lane];
          const hi = lineEdgesKeV[line + 1] / stretches[lane];
          const perKeV = (factors[lane] * kernel.read(shares, logNodes.length + line, lane)) / (hi - lo);
          find(lo, hi, (bin) => {
            const width = Math.min(hi, grid.hiKeV[bin]) - Math.max(lo, grid.loKeV[bin]);
            kernel.write(photons, bin, lane, kernel.read(photons, bin, lane) + perKeV * width);
          });
        }
      }
      return photons;
    },
  };
}
