// An obscured nucleus: the direct beam by its formula, and the light that the torus reprocesses from a table.
// docs/torus.md has the geometry.
import { LANES, UNIT_LANES } from "../../kernel/kernel.js";
import { applyQuadrature } from "../../numerics/quadrature.js";
import { FAINTEST_SHARE, LINE_PIVOT_KEV, loadTorus, type TorusTable } from "../../tables/torus.js";
import { fineRule } from "./bin-rules.js";
import { type Component, norm, type ParameterSpec, REDSHIFT } from "./component.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, type Term } from "./row-model.js";
import { CUTOFF_KEV, extinctionLookUp, incident } from "./torus-physics.js";
import { continuumRule, fixedPlacement, lineRule, movingPlacement } from "./torus-placement.js";

function tabulated(name: string, unit: string, lo: number, hi: number): ParameterSpec {
  return { name, unit, limits: [lo, hi], floor: { value: lo }, ceiling: hi, fallback: `uniform(${lo}, ${hi})` };
}

interface Corners {
  readonly smaller: Term[];
  readonly larger: Term[];
  readonly coverShare: number;
}

/**
 * The rows whose logarithms are mixed, at the ring's next smaller cover; the rows after them have the next larger one.
 * Those two are mixed as shares, since the ring's light grows with its cover from nothing.
 */
function corners({ axes }: TorusTable, logNH: number, index: number, sigma: number, cover: number): Corners {
  const [i, u] = bracket(axes.logNH, logNH);
  const [j, v] = bracket(axes.PhoIndex, index);
  const [k, w] = bracket(axes.TORsigma, sigma, Math.log);
  const [l, coverShare] = bracket(axes.CTKcover, cover);
  const [smaller, larger]: Term[][] = [[], []];
  for (let corner = 0; corner < 8; corner++) {
    const [di, dj, dk] = [corner >> 2, (corner >> 1) & 1, corner & 1];
    const row = (((i + di) * axes.PhoIndex.length + j + dj) * axes.TORsigma.length + k + dk) * axes.CTKcover.length + l;
    const weight = (di ? u : 1 - u) * (dj ? v : 1 - v) * (dk ? w : 1 - w);
    smaller.push([row, weight]);
    larger.push([row + 1, weight]);
  }
  return { smaller, larger, coverShare };
}

/** A row of the table at any parameters, as shares and not their logarithms. */
export function reprocessedShares(table: TorusTable, [logNH, index, sigma, cover]: readonly number[]): Float64Array {
  const { smaller, larger, coverShare } = corners(table, logNH, index, sigma, cover);
  const [low, high] = [smaller, larger].map((terms) => {
    const mixed = new Float64Array(table.row(0).length);
    for (const [row, weight] of terms) table.row(row).forEach((log, i) => (mixed[i] += weight * log));
    return mixed.map(Math.exp);
  });
  return low.map((own, i) => (1 - coverShare) * own + coverShare * high[i]);
}

const columnOf = (logNH: number): number => 10 ** (logNH - 22);

/** The model with any table of reprocessed light. */
export function torusSpectrum(table: TorusTable, values: readonly number[], grid: EnergyGrid): Float64Array {
  const [logNH, index, , , redshift, norm] = values;
  const { nodesKeV, quadrature } = fineRule(grid);
  const restKeV = nodesKeV.map((energy) => energy * (1 + redshift));
  const shares = reprocessedShares(table, values);
  const logScattered = applyQuadrature(
    continuumRule(table, restKeV),
    shares.map((share) => Math.log(share + FAINTEST_SHARE)),
  );
  const column = columnOf(logNH);
  const density = extinctionLookUp(nodesKeV)(1 + redshift).map(
    (sigma, i) => incident(restKeV[i], index) * (Math.exp(-column * sigma) + Math.exp(logScattered[i])),
  );
  const lines = applyQuadrature(lineRule(table, grid, 1 + redshift), shares);
  const perLine = LINE_PIVOT_KEV ** -index / (1 + redshift);
  return applyQuadrature(quadrature, density).map((photons, bin) => norm * (photons + perLine * lines[bin]));
}

export const torus: Component = {
  name: "torus",
  aliases: [],
  kind: "additive",
  summary: `zpowerlw cut off at ${CUTOFF_KEV} keV, through and off Rookery's own smooth torus (not UXCLUMPY)`,
  parameters: [
    tabulated("logNH", "log10 cm^-2", 20, 26),
    tabulated("PhoIndex", "", 1, 3),
    tabulated("TORsigma", "deg", 7, 84),
    tabulated("CTKcover", "", 0, 0.6),
    { ...REDSHIFT, limits: [0, 10], floor: { value: 0 } },
    norm("photons/keV/cm^2/s at 1 keV", "loguniform(1e-10, 1000)"),
  ],

  exact: (values, { grid }) => torusSpectrum(loadTorus(), values, grid),

  prepare(kernel, { grid }, fixed) {
    const table = loadTorus();
    const rowCount = Object.values(table.axes).reduce((count, axis) => count * axis.length, 1);
    const rows = kernel.rows(rowCount, table.row(0).length, table.row);
    const { nodesKeV, quadrature } = fineRule(grid);
    const rule = kernel.quadrature(quadrature);
    const minusLogs = kernel.grid(nodesKeV.map((energy) => -Math.log(energy)));
    const minusCutoffs = kernel.grid(nodesKeV.map((energy) => -energy / CUTOFF_KEV));
    const placement =
      fixed[4] === undefined
        ? movingPlacement(kernel, table, grid, nodesKeV)
        : fixedPlacement(kernel, table, grid, nodesKeV, 1 + fixed[4]);
    const [overFaintest, logFaintest] = [1 / FAINTEST_SHARE, Math.log(FAINTEST_SHARE)].map((own) =>
      UNIT_LANES.map(() => own),
    );

    return ([logNH, index, sigma, cover, redshift, norm]) => {
      const points = Array.from({ length: LANES }, (_, k) => corners(table, logNH[k], index[k], sigma[k], cover[k]));
      const [low, high] = (["smaller", "larger"] as const).map((side) =>
        kernel.affine(
          kernel.exp(
            kernel.mix(
              rows,
              points.map((point) => point[side]),
            ),
          ),
          UNIT_LANES.map((_, k) => (side === "larger" ? points[k].coverShare : 1 - points[k].coverShare)),
        ),
      );
      const shares = kernel.add(low, high, kernel.vector(low.length));
      // The kernel's logarithm is ln(1 + x), which adds the faintest share once more.
      const logShares = kernel.logOnePlus(kernel.affine(kernel.add(low, high), overFaintest));
      kernel.affine(logShares, UNIT_LANES, logFaintest);

      const stretches = redshift.map((z) => 1 + z);
      const passed = kernel.add(
        kernel.exp(placement.logDirect(logNH.map(columnOf), stretches)),
        kernel.exp(placement.logScattered(logShares, stretches)),
      );
      const source = kernel.exp(kernel.add(kernel.outer(minusLogs, index), kernel.outer(minusCutoffs, stretches)));
      const perNode = norm.map((own, k) => own * stretches[k] ** -index[k]);
      const perLine = norm.map((own, k) => (own * LINE_PIVOT_KEV ** -index[k]) / stretches[k]);
      const photons = kernel.integrate(rule, kernel.multiply(passed, source), perNode);
      return placement.addLines(photons, shares, perLine, stretches);
    };
  },
};
