// What the torus's Monte Carlo and its model component must agree on: the source, and the gas.
import { loadCrossSection } from "../../tables/cross-sections.js";
import { kleinNishina, THOMSON_DEPTH } from "./compton.js";
import { CrossSection } from "./cross-section.js";

export const CUTOFF_KEV = 400;
/** The tabulated gas is transparent below hydrogen's edge, so softer photons take the cross-section here. */
const SOFTEST_KEV = 0.02;

/** Photons per keV of the source, in its own frame, for a norm of 1. */
export function incident(energyKeV: number, index: number): number {
  return energyKeV ** -index * Math.exp(-energyKeV / CUTOFF_KEV);
}

let gas: CrossSection | undefined;

/** That of phabs with the abundances of Anders & Grevesse (1989), whatever a fit's own are. */
export function photoelectric(): CrossSection {
  return (gas ??= new CrossSection(loadCrossSection("phabs", "angr")));
}

/** Absorption and scattering together, in 1e-22 cm² per hydrogen atom. */
export function extinction(energiesKeV: Float64Array): Float64Array {
  const absorption = photoelectric().at(
    energiesKeV.map((energy) => Math.max(energy, SOFTEST_KEV)),
    1,
  );
  return absorption.map((sigma, i) => sigma + THOMSON_DEPTH * kleinNishina(energiesKeV[i]));
}

const TABULATED_KEV = [1e-3, 1e8];
let whole: CrossSection | undefined;

/** `extinction` at these energies times a stretch, from a table that follows it to 1e-4 and is far quicker. */
export function extinctionLookUp(energiesKeV: Float64Array): (stretch: number) => Float64Array {
  const [least, most] = TABULATED_KEV;
  if (!whole) {
    const even = Array.from({ length: Math.log(most / least) / 0.01 }, (_, step) => least * Math.exp(0.01 * step));
    const energyKeV = Float64Array.from(new Set([...even, ...loadCrossSection("phabs", "angr").energyKeV])).sort();
    whole = new CrossSection({ energyKeV, sigma: extinction(energyKeV) });
  }
  const within = energiesKeV.map((energy) => Math.max(energy, 1.001 * least));
  return (stretch) => whole!.at(within, stretch);
}
