import { UNIT_LANES } from "../../kernel/kernel.js";
import { overBins } from "./bin-rules.js";
import { type Component, positive } from "./component.js";
import { meanOfEnds } from "./energy-grid.js";

export const highecut: Component = {
  name: "highecut",
  aliases: ["highe"],
  kind: "multiplicative",
  summary: "exp((cutoffE - E) / foldE) above cutoffE",
  parameters: [
    positive("cutoffE", "keV", [1e-4, 1e6], ({ fittedKeV: [lo, hi] }) => `loguniform(${Math.max(lo, 0.01)}, ${hi})`),
    positive("foldE", "keV", [1e-4, 1e6], "loguniform(0.1, 1000)"),
  ],

  exact([cutoffKeV, foldKeV], { grid }) {
    const factor = (energy: number): number => Math.exp(Math.min(0, (cutoffKeV - energy) / foldKeV));
    return overBins(grid, (lo, hi) => (factor(lo) + factor(hi)) / 2);
  },

  prepare(kernel, { grid }) {
    const edges = kernel.grid(grid.edgesKeV);
    const mean = kernel.quadrature(meanOfEnds(grid));
    return ([cutoffKeV, foldKeV]) => {
      const excess = kernel.affine(
        kernel.outer(edges, UNIT_LANES),
        UNIT_LANES,
        cutoffKeV.map((own) => -own),
      );
      const above = kernel.exp(
        kernel.affine(
          excess,
          foldKeV.map((own) => -1 / own),
        ),
      );
      return kernel.integrate(mean, kernel.choose(edges, cutoffKeV, kernel.filled(edges.length, 1), above), UNIT_LANES);
    };
  },
};
