// The gas's cross-sections as look-up tables for the photon transport, and the energy bins of the tallies.
import { countBelow } from "../../shared/numerics/arrays.js";
import { ELECTRON_KEV } from "../../shared/xray/models/compton.js";
import { extinction, photoelectric } from "../../shared/xray/models/torus-physics.js";

/**
 * A photon is described by its wavelength in Compton wavelengths, to which a scattering adds 1 - cos θ. Cross-sections
 * are constant within wavelength cells. The cells have equal widths in √wavelength, which is cheaper to compute than a
 * logarithm. A cell is 0.05 % wide at 7 keV.
 */
const CELLS_PER_ROOT = 450;
const CELL_COUNT = 2 ** 15;
export const cellOf = (wavelength: number): number =>
  Math.min((Math.sqrt(wavelength) * CELLS_PER_ROOT) | 0, CELL_COUNT - 1);
const energyAt = (cell: number): number => ELECTRON_KEV / (cell / CELLS_PER_ROOT) ** 2;
/**
 * The cell border nearest to an energy. Bins end at cell borders, so that no bin uses a cross-section from the other
 * side of an absorption edge.
 */
const nearestCellBorderKeV = (keV: number): number =>
  energyAt(Math.round(Math.sqrt(ELECTRON_KEV / keV) * CELLS_PER_ROOT));

const cellKeV = new Float64Array(CELL_COUNT).map((_, cell) => energyAt(cell + 0.5));
/** Per cell, in 1e-22 cm² per hydrogen atom. */
export const EXTINCTION = extinction(cellKeV);
export const ABSORPTION = photoelectric().at(cellKeV, 1);

/** The shape of iron's K-shell cross-section (Verner & Yakovlev 1995), at a multiple of the edge's energy. */
function shellShape(overEdge: number): number {
  const y = (overEdge * 7124) / 804.4;
  return (y - 1) ** 2 * y ** (2.118 / 2 - 5.5) * (1 + Math.sqrt(y / 36.33)) ** -2.118;
}

/**
 * The cross-section for emitting a K photon: the jump of the gas's cross-section at the edge, times the shell's shape
 * and the fluorescence yield.
 */
function fluorescence(edgeKeV: number, fluorescenceYield: number): Float64Array {
  const edge = photoelectric().edges.find(({ aboveKeV }) => Math.abs(aboveKeV - edgeKeV) < 0.01)!;
  const scale = (fluorescenceYield * (edge.sigmaAbove - edge.sigmaBelow)) / shellShape(1);
  // Above 100 keV the tabulated absorption ends, and a shell cannot absorb more than the whole gas.
  return cellKeV.map((keV, cell) =>
    keV > edge.aboveKeV ? Math.min(scale * shellShape(keV / edge.aboveKeV), fluorescenceYield * ABSORPTION[cell]) : 0,
  );
}

/** The fluorescence cross-sections in each cell, with the yields of Bambynek et al. (1972). */
export const IRON = fluorescence(7.124, 0.347);
export const NICKEL = fluorescence(8.348, 0.414);
/** The share of K photons that are Kβ, for Kβ / Kα = 0.135. */
const BETA_SHARE = 0.135 / 1.135;
export const LINES = [
  { keV: 6.4, isIron: true, share: 1 - BETA_SHARE },
  { keV: 7.058, isIron: true, share: BETA_SHARE },
  { keV: 7.472, isIron: false, share: 1 - BETA_SHARE },
  { keV: 8.265, isIron: false, share: BETA_SHARE },
] as const;

/** An energy range over which the reprocessed continuum is smooth, with the tally bins that cover the range. */
export interface Segment {
  readonly loKeV: number;
  readonly hiKeV: number;
  readonly firstBin: number;
  readonly bins: number;
}

/** The width in ln E of the bins of a segment that starts at this energy. Bins are finest around the iron edge. */
function logBinWidthFrom(loKeV: number): number {
  if (loKeV < 4) return 0.1;
  if (loKeV < 10) return 0.05;
  return loKeV < 300 ? 0.12 : 0.25;
}

function divideContinuum(): { segments: Segment[]; edgesKeV: Float64Array } {
  const absorptionEdges = photoelectric().edges.filter(
    (edge) => edge.belowKeV > 0.1 && edge.sigmaAbove > 1.02 * edge.sigmaBelow,
  );
  // Further ends of segments. 6.93 keV is the lowest energy to which one scattering shifts iron's edge.
  const kinks = [0.1, 6.93, 11, 320, 3000].map((keV) => ({ belowKeV: keV, aboveKeV: keV }));
  const breaks = [...absorptionEdges, ...kinks].sort((a, b) => a.belowKeV - b.belowKeV);
  const edges = [nearestCellBorderKeV(0.1)];
  const segments = breaks.slice(1).map(({ belowKeV: hiKeV }, k) => {
    const loKeV = breaks[k].aboveKeV;
    const logWidth = logBinWidthFrom(loKeV);
    const firstBin = edges.length - 1;
    const bins = Math.max(2, Math.ceil(Math.log(hiKeV / loKeV) / logWidth));
    for (let bin = 1; bin < bins; bin++) edges.push(nearestCellBorderKeV(loKeV * (hiKeV / loKeV) ** (bin / bins)));
    // At an absorption edge, end the bin at the cell border where the cells' cross-section jumps.
    edges.push(energyAt(cellKeV.findIndex((keV) => keV < (hiKeV + breaks[k + 1].aboveKeV) / 2)));
    return { loKeV, hiKeV, firstBin, bins };
  });
  return { segments, edgesKeV: Float64Array.from(edges) };
}

export const { segments: SEGMENTS, edgesKeV: CONTINUUM_EDGES_KEV } = divideContinuum();
export const CONTINUUM_BINS = CONTINUUM_EDGES_KEV.length - 1;

/**
 * A narrow bin for each line's core, and wider bins for the Compton shoulders. The core of iron Kα spans its doublet.
 */
export const LINE_EDGES_KEV = Float64Array.from([
  5, 5.5, 5.8, 5.95, 6.08, 6.16, 6.24, 6.28, 6.32, 6.36, 6.391, 6.409, 6.68, 6.86, 6.96, 7.053, 7.063, 7.26, 7.37,
  7.463, 7.481, 8, 8.26, 8.27,
]);
export const LINE_BINS = LINE_EDGES_KEV.length - 1;

const binsOfCells = (edges: Float64Array, first: number): Int16Array =>
  Int16Array.from(cellKeV, (keV) => first + Math.min(Math.max(countBelow(edges, keV) - 1, 0), edges.length - 2));

/**
 * The tally bin of each cell. A tally has the continuum's bins and then those of the lines. Energies outside the range
 * go to the first or last bin.
 */
export const CONTINUUM_BIN_OF_CELL = binsOfCells(CONTINUUM_EDGES_KEV, 0);
export const LINE_BIN_OF_CELL = binsOfCells(LINE_EDGES_KEV, CONTINUUM_BINS);
export const BINS = CONTINUUM_BINS + LINE_BINS;
