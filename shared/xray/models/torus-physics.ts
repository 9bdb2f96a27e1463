// The source spectrum and the gas of the torus, shared by the Monte Carlo (scripts/torus/) and the model.
import type { Kernel, Lanes, Vector } from "../../kernel/kernel.js";
import { loadCrossSection } from "../../tables/cross-sections.js";
import { kleinNishina, THOMSON_DEPTH } from "./compton.js";
import { CrossSection } from "./cross-section.js";

export const CUTOFF_KEV = 400;
/** The tabulated gas is transparent below hydrogen's edge, so softer photons use the cross-section at this energy. */
const MIN_ABSORPTION_KEV = 0.02;

/** The source's photons per keV in its rest frame, for a norm of 1. */
export function incident(energyKeV: number, index: number): number {
  return energyKeV ** -index * Math.exp(-energyKeV / CUTOFF_KEV);
}

let gasCrossSection: CrossSection | undefined;

/** The cross-section of phabs with the abundances of Anders & Grevesse (1989), whichever abundances the fit uses. */
export function photoelectric(): CrossSection {
  return (gasCrossSection ??= new CrossSection(loadCrossSection("phabs", "angr")));
}

/** The cross-section for absorption plus scattering, in 1e-22 cm² per hydrogen atom. */
export function extinction(energiesKeV: Float64Array): Float64Array {
  const absorption = photoelectric().at(
    energiesKeV.map((energy) => Math.max(energy, MIN_ABSORPTION_KEV)),
    1,
  );
  return absorption.map((sigma, i) => sigma + THOMSON_DEPTH * kleinNishina(energiesKeV[i]));
}

/** The range of the table of `extinction`, and its step in ln E. */
const MIN_TABLE_KEV = 1e-3;
const MAX_TABLE_KEV = 1e8;
const TABLE_LOG_STEP = 0.01;
let extinctionTable: CrossSection | undefined;

/** `extinction` as a table, which is accurate to 1e-4 and much faster. */
function tabulatedExtinction(): CrossSection {
  if (!extinctionTable) {
    const logSpacedKeV = Array.from(
      { length: Math.log(MAX_TABLE_KEV / MIN_TABLE_KEV) / TABLE_LOG_STEP },
      (_, step) => MIN_TABLE_KEV * Math.exp(TABLE_LOG_STEP * step),
    );
    const energyKeV = Float64Array.from(
      new Set([...logSpacedKeV, ...loadCrossSection("phabs", "angr").energyKeV]),
    ).sort();
    extinctionTable = new CrossSection({ energyKeV, sigma: extinction(energyKeV) });
  }
  return extinctionTable;
}

const withinTable = (energiesKeV: Float64Array): Float64Array =>
  energiesKeV.map((energy) => Math.max(energy, 1.001 * MIN_TABLE_KEV));

/** Returns a function that gives the tabulated `extinction` at these energies times `stretch`. */
export function extinctionLookUp(energiesKeV: Float64Array): (stretch: number) => Float64Array {
  return (stretch) => tabulatedExtinction().at(withinTable(energiesKeV), stretch);
}

/** `extinctionLookUp` on the kernel. */
export function prepareExtinction(kernel: Kernel, energiesKeV: Float64Array): (stretches: Lanes) => Vector {
  return tabulatedExtinction().prepare(kernel, withinTable(energiesKeV));
}
