// An obscured active nucleus. The direct beam comes from a formula, and the light that the torus reprocesses from a
// table. docs/torus.md describes the geometry.
import { LANES, type Lanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import { applyQuadrature } from "../../numerics/quadrature.js";
import { MIN_TABLE_SHARE, LINE_PIVOT_KEV, loadTorus, type TorusTable } from "../../tables/torus.js";
import { simpsonRule } from "./bin-rules.js";
import { type Component, normParameter, type ParameterSpec, REDSHIFT } from "./component.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, type Term } from "./row-model.js";
import { CUTOFF_KEV, extinctionLookUp, incident } from "./torus-physics.js";
import { continuumRule, fixedRedshiftMapping, lineRule, freeRedshiftMapping } from "./torus-redshift.js";

function tabulatedParameter(name: string, unit: string, lo: number, hi: number): ParameterSpec {
  return { name, unit, limits: [lo, hi], floor: { value: lo }, ceiling: hi, fallback: `uniform(${lo}, ${hi})` };
}

/** The table rows around a point, with their weights, at the two values of CTKcover that enclose the point. */
interface Corners {
  readonly lowerCover: Term[];
  readonly upperCover: Term[];
  /** The weight of `upperCover`; that of `lowerCover` is 1 minus this. */
  readonly coverShare: number;
}

/**
 * The table is interpolated in the logarithm of its shares along logNH, PhoIndex and TORsigma. Along CTKcover the
 * shares themselves are interpolated, because the ring's light grows from 0 with its covering factor.
 */
function corners({ axes }: TorusTable, logNH: number, index: number, sigma: number, cover: number): Corners {
  // For each axis: the node below the point, and the share of the way to the next node.
  const [i, u] = bracket(axes.logNH, logNH);
  const [j, v] = bracket(axes.PhoIndex, index);
  const [k, w] = bracket(axes.TORsigma, sigma, Math.log);
  const [l, coverShare] = bracket(axes.CTKcover, cover);
  const lowerCover: Term[] = [];
  const upperCover: Term[] = [];
  for (let corner = 0; corner < 8; corner++) {
    const [di, dj, dk] = [corner >> 2, (corner >> 1) & 1, corner & 1];
    const row = (((i + di) * axes.PhoIndex.length + j + dj) * axes.TORsigma.length + k + dk) * axes.CTKcover.length + l;
    const weight = (di ? u : 1 - u) * (dj ? v : 1 - v) * (dk ? w : 1 - w);
    lowerCover.push([row, weight]);
    upperCover.push([row + 1, weight]);
  }
  return { lowerCover, upperCover, coverShare };
}

/** A table row interpolated to any parameters. Returns shares, not their logarithms. */
export function reprocessedShares(table: TorusTable, [logNH, index, sigma, cover]: readonly number[]): Float64Array {
  const { lowerCover, upperCover, coverShare } = corners(table, logNH, index, sigma, cover);
  const [low, high] = [lowerCover, upperCover].map((terms) => {
    const mixed = new Float64Array(table.row(0).length);
    for (const [row, weight] of terms) table.row(row).forEach((log, i) => (mixed[i] += weight * log));
    return mixed.map(Math.exp);
  });
  return low.map((share, i) => (1 - coverShare) * share + coverShare * high[i]);
}

const columnDensity1e22 = (logNH: number): number => 10 ** (logNH - 22);

/** The torus model with a given table of reprocessed light. */
export function torusSpectrum(table: TorusTable, values: readonly number[], grid: EnergyGrid): Float64Array {
  const [logNH, index, , , redshift, norm] = values;
  const { nodesKeV, quadrature } = simpsonRule(grid);
  const restKeV = nodesKeV.map((energy) => energy * (1 + redshift));
  const shares = reprocessedShares(table, values);
  const logScattered = applyQuadrature(
    continuumRule(table, restKeV),
    shares.map((share) => Math.log(share + MIN_TABLE_SHARE)),
  );
  const column = columnDensity1e22(logNH);
  const density = extinctionLookUp(nodesKeV)(1 + redshift).map(
    (sigma, i) => incident(restKeV[i], index) * (Math.exp(-column * sigma) + Math.exp(logScattered[i])),
  );
  const lines = applyQuadrature(lineRule(table, grid, 1 + redshift), shares);
  const lineScale = LINE_PIVOT_KEV ** -index / (1 + redshift);
  return applyQuadrature(quadrature, density).map((photons, bin) => norm * (photons + lineScale * lines[bin]));
}

export const torus: Component = {
  name: "torus",
  aliases: [],
  kind: "additive",
  summary: `zpowerlw cut off at ${CUTOFF_KEV} keV, absorbed and reprocessed by Rookery's own smooth torus (not UXCLUMPY)`,
  parameters: [
    tabulatedParameter("logNH", "log10 cm^-2", 20, 26),
    tabulatedParameter("PhoIndex", "", 1, 3),
    tabulatedParameter("TORsigma", "deg", 7, 84),
    tabulatedParameter("CTKcover", "", 0, 0.6),
    { ...REDSHIFT, limits: [0, 10], floor: { value: 0 } },
    normParameter("photons/keV/cm^2/s at 1 keV", "loguniform(1e-10, 1000)"),
  ],

  exact: (values, { grid }) => torusSpectrum(loadTorus(), values, grid),

  prepare(kernel, { grid }, fixed) {
    const table = loadTorus();
    const rowCount = Object.values(table.axes).reduce((count, axis) => count * axis.length, 1);
    const rows = kernel.rows(rowCount, table.row(0).length, table.row);
    const { nodesKeV, quadrature } = simpsonRule(grid);
    const rule = kernel.quadrature(quadrature);
    const minusLogs = kernel.grid(nodesKeV.map((energy) => -Math.log(energy)));
    const minusCutoffs = kernel.grid(nodesKeV.map((energy) => -energy / CUTOFF_KEV));
    const fixedRedshift = fixed[4];
    const mapping =
      fixedRedshift === undefined
        ? freeRedshiftMapping(kernel, table, grid, nodesKeV)
        : fixedRedshiftMapping(kernel, table, grid, nodesKeV, 1 + fixedRedshift);
    const inverseMinShare = UNIT_LANES.map(() => 1 / MIN_TABLE_SHARE);
    const logMinShare = UNIT_LANES.map(() => Math.log(MIN_TABLE_SHARE));

    return ([logNH, index, sigma, cover, redshift, norm]) => {
      const points = Array.from({ length: LANES }, (_, k) => corners(table, logNH[k], index[k], sigma[k], cover[k]));
      const sharesAt = (side: "lowerCover" | "upperCover", weights: Lanes): Vector => {
        const terms = points.map((point) => point[side]);
        return kernel.affine(kernel.exp(kernel.mix(rows, terms)), weights);
      };
      const upperWeights = UNIT_LANES.map((_, k) => points[k].coverShare);
      const lowerWeights = upperWeights.map((weight) => 1 - weight);
      const low = sharesAt("lowerCover", lowerWeights);
      const high = sharesAt("upperCover", upperWeights);
      const shares = kernel.add(low, high, kernel.vector(low.length));
      // The kernel has only ln(1 + x). With m = MIN_TABLE_SHARE, ln(1 + share / m) + ln m = ln(share + m).
      const logShares = kernel.logOnePlus(kernel.affine(kernel.add(low, high), inverseMinShare));
      kernel.affine(logShares, UNIT_LANES, logMinShare);

      const stretches = redshift.map((z) => 1 + z);
      const emergingShare = kernel.add(
        kernel.exp(mapping.logDirect(logNH.map(columnDensity1e22), stretches)),
        kernel.exp(mapping.logScattered(logShares, stretches)),
      );
      const source = kernel.exp(kernel.add(kernel.outer(minusLogs, index), kernel.outer(minusCutoffs, stretches)));
      const continuumScale = norm.map((laneNorm, k) => laneNorm * stretches[k] ** -index[k]);
      const lineScale = norm.map((laneNorm, k) => (laneNorm * LINE_PIVOT_KEV ** -index[k]) / stretches[k]);
      const photons = kernel.integrate(rule, kernel.multiply(emergingShare, source), continuumScale);
      return mapping.addLines(photons, shares, lineScale, stretches);
    };
  },
};
