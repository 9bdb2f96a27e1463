import { countBelow, pick, sortedOrder } from "../../numerics/arrays.js";
import { type Emission, loadPlasma } from "../../tables/apec.js";
import { type Component, norm, REDSHIFT } from "./component.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, rowModel } from "./row-model.js";

/** norm is 1e-14 × the emission measure over 4π D². */
const PER_NORM = 1e14;

/** A grid's edges, each once where bins touch. A bin runs from edge `lower` to the next. The rest is scratch. */
type Edges = Record<"keV" | "logKeV" | "shares" | "above", Float64Array> & Record<"lower" | "cells", Int32Array>;
/** The emission from each cell of the continuum on, and from each line on. The lines rise in energy. */
type Tails = Record<"continuum" | "lineKeV" | "lines", Float64Array>;

const [knownEdges, knownTails] = [new WeakMap<EnergyGrid, Edges>(), new WeakMap<Emission, Tails>()];

function edgesOf(grid: EnergyGrid): Edges {
  if (!knownEdges.has(grid)) {
    const { edgesKeV: keV, lowerEdge: lower } = grid;
    knownEdges.set(grid, {
      keV,
      logKeV: keV.map(Math.log),
      lower,
      cells: new Int32Array(keV.length),
      shares: keV.slice(),
      above: keV.slice(),
    });
  }
  return knownEdges.get(grid)!;
}

/** Summed from the top, so that a spectrum's faint hard end keeps its digits. */
function sumsFromTop(values: Float64Array): Float64Array {
  const sums = new Float64Array(values.length + 1);
  for (let i = values.length - 1; i >= 0; i--) sums[i] = sums[i + 1] + values[i];
  return sums;
}

function tailsOf(row: Emission): Tails {
  if (!knownTails.has(row)) {
    const order = sortedOrder(row.lineKeV);
    knownTails.set(row, {
      continuum: sumsFromTop(row.continuum),
      lineKeV: pick(row.lineKeV, order),
      lines: sumsFromTop(pick(row.lineStrength, order)),
    });
  }
  return knownTails.get(row)!;
}

/** As in XSPEC, spectra are mixed linearly in kT between AtomDB's temperatures, and lines have no thermal width. */
export const apec: Component = {
  name: "apec",
  aliases: [],
  kind: "additive",
  summary: "A plasma in collisional equilibrium, from AtomDB 3.0.9",
  parameters: [
    {
      name: "kT",
      unit: "keV",
      limits: [0.008, 64],
      floor: { value: 0.008 },
      ceiling: 64,
      fallback: "loguniform(0.05, 64)",
    },
    { name: "Abundanc", unit: "solar", limits: [0, 5], floor: { value: 0 }, fallback: 1 },
    REDSHIFT,
    norm("1e-14 EM / (4 pi (D_A (1 + z))^2), cgs", "loguniform(1e-10, 100)"),
  ],
  usesAbundances: true,

  ...rowModel({
    stretchParameters: [2],
    stretch: (values) => 1 + values[2],
    rowCount: ({ abundances }) => loadPlasma(abundances).rows.length,

    terms([kT, abundance, redshift, norm], { abundances }) {
      const [below, share] = bracket(loadPlasma(abundances).kT, kT);
      const [cooler, hotter] = [((1 - share) * norm) / (1 + redshift), (share * norm) / (1 + redshift)];
      return [
        [2 * below, cooler],
        [2 * below + 1, cooler * abundance],
        [2 * below + 2, hotter],
        [2 * below + 3, hotter * abundance],
      ];
    },

    // The photons above each edge are looked up, which is quick enough to do anew for each redshift.
    onBins(terms, { grid, abundances }, stretch) {
      const { edgesKeV, rows } = loadPlasma(abundances);
      const { keV, logKeV, lower, cells, shares, above } = edgesOf(grid);
      const cellCount = edgesKeV.length - 1;
      const [shift, perLog] = [
        Math.log(stretch / edgesKeV[0]),
        cellCount / Math.log(edgesKeV[cellCount] / edgesKeV[0]),
      ];
      for (let i = 0; i < keV.length; i++) {
        const cell = (cells[i] = Math.min(Math.max((logKeV[i] + shift) * perLog, 0), cellCount - 1) | 0);
        const share = (keV[i] * stretch - edgesKeV[cell]) / (edgesKeV[cell + 1] - edgesKeV[cell]);
        shares[i] = share < 0 ? 0 : share > 1 ? 1 : share;
        above[i] = 0;
      }
      for (const [row, weight] of terms) {
        const { continuum, lineKeV, lines } = tailsOf(rows[row]);
        const factor = PER_NORM * weight;
        for (let i = 0, line = countBelow(lineKeV, keV[0] * stretch); i < keV.length; i++) {
          const restKeV = keV[i] * stretch;
          while (line > 0 && lineKeV[line - 1] > restKeV) line--;
          while (line < lineKeV.length && lineKeV[line] <= restKeV) line++;
          const beyond = continuum[cells[i] + 1];
          above[i] += factor * (beyond + (1 - shares[i]) * (continuum[cells[i]] - beyond) + lines[line]);
        }
      }
      const out = new Float64Array(lower.length);
      for (let bin = 0; bin < out.length; bin++) out[bin] = above[lower[bin]] - above[lower[bin] + 1];
      return out;
    },
  }),
};
