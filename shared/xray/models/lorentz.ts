import { overBins } from "./bin-rules.js";
import type { Component } from "./component.js";
import { gaussian, withWidth } from "./gaussian.js";

const [LINE, WIDTH, NORM] = gaussian.parameters;

/** The angle that a bin subtends is its share of the line; norm counts the part at positive energies. */
function profileOf(lineKeV: number, widthKeV: number, norm: number): { centre: number; half: number; scale: number } {
  const { centre, sigma } = withWidth(lineKeV, widthKeV);
  const half = widthKeV > 1e-15 ? sigma / 2 : 1e-25;
  return { centre, half, scale: norm / Math.atan2(half, -centre) };
}

export const lorentz: Component = {
  name: "lorentz",
  aliases: ["lor", "lore"],
  kind: "additive",
  summary: "A Lorentzian line of full width Width, which holds norm at E > 0",
  parameters: [LINE, { ...WIDTH, name: "Width" }, NORM],
  isLine: true,

  exact([lineKeV, widthKeV, norm], { grid }) {
    const { centre, half, scale } = profileOf(lineKeV, widthKeV, norm);
    return overBins(
      grid,
      (lo, hi) => scale * Math.atan2((hi - lo) * half, half * half + (lo - centre) * (hi - centre)),
    );
  },

  prepare(kernel, { grid }) {
    const [lo, hi] = [kernel.preciseGrid(grid.loKeV), kernel.preciseGrid(grid.hiKeV)];
    return ([lineKeV, widthKeV, norm]) => {
      const profiles = Array.from(norm, (own, lane) => profileOf(lineKeV[lane], widthKeV[lane], own));
      const [centre, half, scale] = (["centre", "half", "scale"] as const).map((key) =>
        Float64Array.from(profiles, (own) => own[key]),
      );
      return kernel.lorentzBins(lo, hi, centre, half, scale);
    };
  },
};
