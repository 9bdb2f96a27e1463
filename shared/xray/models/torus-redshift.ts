// Maps the torus's table from rest-frame energies to the observer's bins, for a fixed or a free redshift. Throughout, a
// `stretch` is 1 + z.
import { type Kernel, type Lanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import { prepareFlatLines, prepareInterpolation } from "../../kernel/rest-frame.js";
import type { Quadrature } from "../../numerics/quadrature.js";
import type { TorusTable } from "../../tables/torus.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, overlaps } from "./row-model.js";
import { extinctionLookUp, prepareExtinction } from "./torus-physics.js";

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

/** With a free redshift, the table is interpolated to different rest-frame energies for each point. */
export function freeRedshiftMapping(
  kernel: Kernel,
  table: TorusTable,
  grid: EnergyGrid,
  nodesKeV: Float64Array,
): RedshiftMapping {
  const sigmaAt = prepareExtinction(kernel, nodesKeV);
  return {
    logDirect: (columns, stretches) =>
      kernel.affine(
        sigmaAt(stretches),
        columns.map((column) => -column),
      ),
    logScattered: prepareInterpolation(kernel, table.nodesKeV, nodesKeV),
    addLines: prepareFlatLines(kernel, table.lineEdgesKeV, table.nodesKeV.length, grid),
  };
}
