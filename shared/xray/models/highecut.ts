import { UNIT_LANES } from "../../kernel/kernel.js";
import { overBins } from "./bin-rules.js";
import { type Component, positiveParameter } from "./component.js";
import { meanOfEnds } from "./energy-grid.js";

export const highecut: Component = {
  name: "highecut",
  aliases: ["highe"],
  kind: "multiplicative",
  summary: "exp((cutoffE - E) / foldE) above cutoffE",
  parameters: [
    positiveParameter(
      "cutoffE",
      "keV",
      [1e-4, 1e6],
      ({ fittedKeV: [lo, hi] }) => `loguniform(${Math.max(lo, 0.01)}, ${hi})`,
    ),
    positiveParameter("foldE", "keV", [1e-4, 1e6], "loguniform(0.1, 1000)"),
  ],

  exact([cutoffKeV, foldKeV], { grid }) {
    const factor = (energy: number): number => Math.exp(Math.min(0, (cutoffKeV - energy) / foldKeV));
    return overBins(grid, (lo, hi) => (factor(lo) + factor(hi)) / 2);
  },

  prepare(kernel, { grid }) {
    const edges = kernel.grid(grid.edgesKeV);
    const mean = kernel.quadrature(meanOfEnds(grid));
    return ([cutoffKeV, foldKeV]) => {
      const minusCutoff = cutoffKeV.map((keV) => -keV);
      const minusInverseFold = foldKeV.map((keV) => -1 / keV);
      const excessKeV = kernel.affine(kernel.outer(edges, UNIT_LANES), UNIT_LANES, minusCutoff);
      const above = kernel.exp(kernel.affine(excessKeV, minusInverseFold));
      return kernel.integrate(mean, kernel.choose(edges, cutoffKeV, kernel.filled(edges.length, 1), above), UNIT_LANES);
    };
  },
};
