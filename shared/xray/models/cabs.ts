import { COLUMN_DENSITY } from "./absorbers.js";
import { overBins } from "./bin-rules.js";
import type { Component } from "./component.js";
import { kleinNishina, THOMSON_DEPTH } from "./compton.js";
import type { EnergyGrid } from "./energy-grid.js";

/** Minus the scattering optical depth at the centre of each bin, for an nH of 1e22 cm⁻². */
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
