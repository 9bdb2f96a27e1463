import { COLUMN_DENSITY } from "./absorbers.js";
import { overBins } from "./bin-rules.js";
import type { Component } from "./component.js";
import type { EnergyGrid } from "./energy-grid.js";

/** Thomson's cross-section in 1e-22 cm², times the 1.21 electrons that XSPEC counts per hydrogen atom. */
const THOMSON_DEPTH = 0.00665246 * 1.2096;
const ELECTRON_KEV = 510.99895;

/** Klein and Nishina's cross-section over Thomson's. At low energies its terms cancel, and a series serves. */
function kleinNishina(energyKeV: number): number {
  const x = energyKeV / ELECTRON_KEV;
  if (x < 1e-3) return 1 - 2 * x + 5.2 * x * x;
  const log = Math.log1p(2 * x);
  return (
    0.75 *
    (((1 + x) / x ** 3) * ((2 * x * (1 + x)) / (1 + 2 * x) - log) + log / (2 * x) - (1 + 3 * x) / (1 + 2 * x) ** 2)
  );
}

const minusDepths = (grid: EnergyGrid): Float64Array =>
  overBins(grid, (lo, hi) => -THOMSON_DEPTH * kleinNishina((lo + hi) / 2));

export const cabs: Component = {
  name: "cabs",
  aliases: [],
  kind: "multiplicative",
  summary: "Compton scattering out of the beam",
  parameters: [COLUMN_DENSITY],
  isAbsorber: true,

  exact: ([nH], { grid }) => minusDepths(grid).map((depth) => Math.exp(nH * depth)),

  prepare(kernel, { grid }) {
    const depths = kernel.grid(minusDepths(grid));
    return ([nH]) => kernel.expOuter(depths, nH);
  },
};
