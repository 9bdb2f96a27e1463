// The gas's cross-sections in the form that the transport looks them up in, and the bins of its tallies.
import { countBelow } from "../../shared/numerics/arrays.js";
import { ELECTRON_KEV } from "../../shared/xray/models/compton.js";
import { extinction, photoelectric } from "../../shared/xray/models/torus-physics.js";

/**
 * A photon is described by its wavelength in Compton wavelengths, to which a scattering adds 1 - cos θ. Cross-sections
 * are constant within cells that are even in its square root, which is cheaper than a logarithm: 0.05 % wide at 7 keV.
 */
const CELLS_PER_ROOT = 450;
const CELLS = 2 ** 15;
export const cellOf = (wavelength: number): number => Math.min((Math.sqrt(wavelength) * CELLS_PER_ROOT) | 0, CELLS - 1);
const energyAt = (cell: number): number => ELECTRON_KEV / (cell / CELLS_PER_ROOT) ** 2;
/** The nearest border between cells, so that no bin takes a cross-section from across an absorption edge. */
const snapped = (keV: number): number => energyAt(Math.round(Math.sqrt(ELECTRON_KEV / keV) * CELLS_PER_ROOT));

const cellKeV = new Float64Array(CELLS).map((_, cell) => energyAt(cell + 0.5));
/** Per cell, in 1e-22 cm² per hydrogen atom. */
export const EXTINCTION = extinction(cellKeV);
export const ABSORPTION = photoelectric().at(cellKeV, 1);

/** The shape of iron's K-shell cross-section (Verner & Yakovlev 1995), at a multiple of the edge's energy. */
function shellShape(overEdge: number): number {
  const y = (overEdge * 7124) / 804.4;
  return (y - 1) ** 2 * y ** (2.118 / 2 - 5.5) * (1 + Math.sqrt(y / 36.33)) ** -2.118;
}

/** The cross-section for making a K photon: the step of the gas's own edge, times the fluorescence yield. */
function fluorescence(edgeKeV: number, fluorescenceYield: number): Float64Array {
  const edge = photoelectric().edges.find(({ aboveKeV }) => Math.abs(aboveKeV - edgeKeV) < 0.01)!;
  const scale = (fluorescenceYield * (edge.sigmaAbove - edge.sigmaBelow)) / shellShape(1);
  // Above 100 keV the tabulated absorption ends, and a shell cannot absorb more than the whole gas.
  return cellKeV.map((keV, cell) =>
    keV > edge.aboveKeV ? Math.min(scale * shellShape(keV / edge.aboveKeV), fluorescenceYield * ABSORPTION[cell]) : 0,
  );
}

/** Yields from Bambynek et al. (1972). */
export const IRON = fluorescence(7.124, 0.347);
export const NICKEL = fluorescence(8.348, 0.414);
const BETA_SHARE = 0.135 / 1.135;
export const LINES = [
  { keV: 6.4, isIron: true, share: 1 - BETA_SHARE },
  { keV: 7.058, isIron: true, share: BETA_SHARE },
  { keV: 7.472, isIron: false, share: 1 - BETA_SHARE },
  { keV: 8.265, isIron: false, share: BETA_SHARE },
] as const;

/** A stretch of the continuum over which the reprocessed spectrum is smooth, and the bins that it has. */
export interface Stretch {
  readonly loKeV: number;
  readonly hiKeV: number;
  readonly firstBin: number;
  readonly bins: number;
}

function stretches(): { stretches: Stretch[]; edgesKeV: Float64Array } {
  const steps = photoelectric().edges.filter((edge) => edge.belowKeV > 0.1 && edge.sigmaAbove > 1.02 * edge.sigmaBelow);
  // One scattering carries iron's edge down to 6.93 keV.
  const kinks = [0.1, 6.93, 11, 320, 3000].map((keV) => ({ belowKeV: keV, aboveKeV: keV }));
  const breaks = [...steps, ...kinks].sort((a, b) => a.belowKeV - b.belowKeV);
  const edges = [snapped(0.1)];
  const all = breaks.slice(1).map(({ belowKeV: hiKeV }, k) => {
    const loKeV = breaks[k].aboveKeV;
    const logWidth = loKeV < 4 ? 0.1 : loKeV < 10 ? 0.05 : loKeV < 300 ? 0.12 : 0.25;
    const [firstBin, bins] = [edges.length - 1, Math.max(2, Math.ceil(Math.log(hiKeV / loKeV) / logWidth))];
    for (let bin = 1; bin < bins; bin++) edges.push(snapped(loKeV * (hiKeV / loKeV) ** (bin / bins)));
    // The border at an edge is the one across which the cells' cross-section steps.
    edges.push(energyAt(cellKeV.findIndex((keV) => keV < (hiKeV + breaks[k + 1].aboveKeV) / 2)));
    return { loKeV, hiKeV, firstBin, bins };
  });
  return { stretches: all, edgesKeV: Float64Array.from(edges) };
}

export const { stretches: STRETCHES, edgesKeV: CONTINUUM_EDGES_KEV } = stretches();
export const CONTINUUM_BINS = CONTINUUM_EDGES_KEV.length - 1;

/** A narrow bin for each line's core, and wider ones for the Compton shoulders. That of iron Kα spans its doublet. */
export const LINE_EDGES_KEV = Float64Array.from([
  5, 5.5, 5.8, 5.95, 6.08, 6.16, 6.24, 6.28, 6.32, 6.36, 6.391, 6.409, 6.68, 6.86, 6.96, 7.053, 7.063, 7.26, 7.37,
  7.463, 7.481, 8, 8.26, 8.27,
]);
export const LINE_BINS = LINE_EDGES_KEV.length - 1;

const binsOfCells = (edges: Float64Array, first: number): Int16Array =>
  Int16Array.from(cellKeV, (keV) => first + Math.min(Math.max(countBelow(edges, keV) - 1, 0), edges.length - 2));

/** A tally has the continuum's bins and then those of the lines. The end bins take what falls beyond them. */
export const CONTINUUM_BIN_OF_CELL = binsOfCells(CONTINUUM_EDGES_KEV, 0);
export const LINE_BIN_OF_CELL = binsOfCells(LINE_EDGES_KEV, CONTINUUM_BINS);
export const BINS = CONTINUUM_BINS + LINE_BINS;
