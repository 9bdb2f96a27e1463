import type { Kernel } from "../../kernel/kernel.js";
import {
  type CumulativeRows,
  prepareCumulativeBins,
  storeCumulativeRows,
  type StoredCumulativeRows,
} from "../../kernel/rest-frame.js";
import { countBelow, extent, pick, sortedOrder } from "../../numerics/arrays.js";
import { type Emission, loadPlasma, type PlasmaTable } from "../../tables/apec.js";
import { type Component, type ModelContext, normParameter, REDSHIFT } from "./component.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, rowModel, type Term } from "./row-model.js";

/** norm is 1e-14 × the emission measure / (4π D²), so the table's emissivities are multiplied by 1e14 × norm. */
const EMISSION_MEASURE_PER_NORM = 1e14;

/** The edges of an energy grid, with work arrays that hold one value per edge. A cell is a bin of the apec table. */
interface GridEdges {
  readonly keV: Float64Array;
  readonly logKeV: Float64Array;
  /** Bin j runs from edge lowerEdge[j] to the next edge. */
  readonly lowerEdge: Int32Array;
  /** Work array: the cell that holds each edge. */
  readonly cells: Int32Array;
  /** Work array: the share of that cell's width that lies below the edge. */
  readonly shares: Float64Array;
  /** Work array: the photons above each edge. */
  readonly photonsAbove: Float64Array;
}

/** One row of the table, summed from the highest energy down. */
interface CumulativeEmission {
  /** continuum[i] is the emission of cell i and all higher cells. */
  readonly continuum: Float64Array;
  /** In rising order. */
  readonly lineKeV: Float64Array;
  /** lines[i] is the emission of line i and all higher lines. */
  readonly lines: Float64Array;
}

const edgesByGrid = new WeakMap<EnergyGrid, GridEdges>();
const cumulativeByRow = new WeakMap<Emission, CumulativeEmission>();

function edgesOf(grid: EnergyGrid): GridEdges {
  if (!edgesByGrid.has(grid)) {
    const { edgesKeV: keV, lowerEdge } = grid;
    edgesByGrid.set(grid, {
      keV,
      logKeV: keV.map(Math.log),
      lowerEdge,
      cells: new Int32Array(keV.length),
      shares: keV.slice(),
      photonsAbove: keV.slice(),
    });
  }
  return edgesByGrid.get(grid)!;
}

/** sums[i] = Σ values[j ≥ i]. Summing from the end keeps the precision of a spectrum's faint high-energy tail. */
function cumulativeSumsFromEnd(values: Float64Array): Float64Array {
  const sums = new Float64Array(values.length + 1);
  for (let i = values.length - 1; i >= 0; i--) sums[i] = sums[i + 1] + values[i];
  return sums;
}

function cumulativeEmissionOf(row: Emission): CumulativeEmission {
  if (!cumulativeByRow.has(row)) {
    const order = sortedOrder(row.lineKeV);
    cumulativeByRow.set(row, {
      continuum: cumulativeSumsFromEnd(row.continuum),
      lineKeV: pick(row.lineKeV, order),
      lines: cumulativeSumsFromEnd(pick(row.lineStrength, order)),
    });
  }
  return cumulativeByRow.get(row)!;
}

/** The table on the same nodes for all its rows, so that one search serves them all. It holds from `minKeV` up. */
function onCommonNodes({ edgesKeV, rows }: PlasmaTable, minKeV: number): CumulativeRows {
  const energies = new Set(edgesKeV);
  for (const row of rows) for (const keV of row.lineKeV) if (keV >= minKeV) energies.add(keV);
  const nodesKeV = Float64Array.from(energies).sort();
  return {
    count: rows.length,
    nodesKeV,
    segmentsOf(row) {
      const { continuum, lineKeV, lines } = cumulativeEmissionOf(rows[row]);
      const segments = new Float64Array(2 * (nodesKeV.length + 1));
      for (let node = 0, edge = 0, line = 0; node < nodesKeV.length; node++) {
        // The segment that ends at this node lies in the cell that ends at `edge`, and below `line`.
        while (edge < edgesKeV.length - 1 && edgesKeV[edge] < nodesKeV[node]) edge++;
        while (line < lineKeV.length && lineKeV[line] < nodesKeV[node]) line++;
        const slope = edge > 0 ? -rows[row].continuum[edge - 1] / (edgesKeV[edge] - edgesKeV[edge - 1]) : 0;
        segments[2 * node] = EMISSION_MEASURE_PER_NORM * (continuum[edge] - slope * edgesKeV[edge] + lines[line]);
        segments[2 * node + 1] = EMISSION_MEASURE_PER_NORM * slope;
      }
      return segments;
    },
  };
}

/** One row for each temperature, at this abundance. */
function atAbundance(rows: CumulativeRows, abundance: number): CumulativeRows {
  return {
    ...rows,
    count: rows.count / 2,
    segmentsOf(temperature) {
      const metals = rows.segmentsOf(2 * temperature + 1);
      return rows.segmentsOf(2 * temperature).map((value, i) => value + abundance * metals[i]);
    },
  };
}

const storedByKernel = new WeakMap<Kernel, Map<string, StoredCumulativeRows>>();

/** The table takes tens of megabytes, so the spectra of a fit share it if their grids start within the same octave. */
function storedTable(kernel: Kernel, { grid, abundances }: ModelContext, abundance?: number): StoredCumulativeRows {
  const minKeV = 2 ** Math.floor(Math.log2(extent(grid.edgesKeV)[0]));
  const tables = storedByKernel.get(kernel) ?? new Map<string, StoredCumulativeRows>();
  storedByKernel.set(kernel, tables);
  const key = `${abundances} ${abundance} ${minKeV}`;
  if (!tables.has(key)) {
    const rows = onCommonNodes(loadPlasma(abundances), minKeV);
    tables.set(key, storeCumulativeRows(kernel, abundance === undefined ? rows : atAbundance(rows, abundance)));
  }
  return tables.get(key)!;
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
    normParameter("1e-14 EM / (4 pi (D_A (1 + z))^2), cgs", "loguniform(1e-10, 100)"),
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

    // A bin holds the difference between the photons above its two edges.
    onBins(terms, { grid, abundances }, stretch) {
      const { edgesKeV, rows } = loadPlasma(abundances);
      const { keV, logKeV, lowerEdge, cells, shares, photonsAbove } = edgesOf(grid);
      const cellCount = edgesKeV.length - 1;
      const shift = Math.log(stretch / edgesKeV[0]);
      const cellsPerLog = cellCount / Math.log(edgesKeV[cellCount] / edgesKeV[0]);
      for (let i = 0; i < keV.length; i++) {
        const cell = Math.min(Math.max((logKeV[i] + shift) * cellsPerLog, 0), cellCount - 1) | 0;
        cells[i] = cell;
        const share = (keV[i] * stretch - edgesKeV[cell]) / (edgesKeV[cell + 1] - edgesKeV[cell]);
        shares[i] = share < 0 ? 0 : share > 1 ? 1 : share;
        photonsAbove[i] = 0;
      }
      for (const [row, weight] of terms) {
        const { continuum, lineKeV, lines } = cumulativeEmissionOf(rows[row]);
        const factor = EMISSION_MEASURE_PER_NORM * weight;
        for (let i = 0, line = countBelow(lineKeV, keV[0] * stretch); i < keV.length; i++) {
          const restKeV = keV[i] * stretch;
          while (line > 0 && lineKeV[line - 1] > restKeV) line--;
          while (line < lineKeV.length && lineKeV[line] <= restKeV) line++;
          const aboveCell = continuum[cells[i] + 1];
          photonsAbove[i] += factor * (aboveCell + (1 - shares[i]) * (continuum[cells[i]] - aboveCell) + lines[line]);
        }
      }
      const out = new Float64Array(lowerEdge.length);
      for (let bin = 0; bin < out.length; bin++)
        out[bin] = photonsAbove[lowerEdge[bin]] - photonsAbove[lowerEdge[bin] + 1];
      return out;
    },

    prepareOnBins(kernel, context, [, abundance]) {
      const onBins = prepareCumulativeBins(kernel, storedTable(kernel, context, abundance), context.grid);
      const byTemperature = ([cooler, , hotter]: Term[]): Term[] =>
        [cooler, hotter].map(([row, weight]) => [row / 2, weight]);
      return (termsByLane, stretches) => {
        // The stored table lacks the many lines below the grid, which only a blueshift brings into it.
        if (!stretches.every((stretch) => stretch >= 1)) return undefined;
        return onBins(abundance === undefined ? termsByLane : termsByLane.map(byTemperature), stretches);
      };
    },
  }),
};
