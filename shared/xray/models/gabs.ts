import { LANES } from "../../kernel/kernel.js";
import { normalCdf } from "../../numerics/special.js";
import { binFinder, type BinValue, laneOf, overBins } from "./bin-rules.js";
import type { Component } from "./component.js";
import { gaussian, withWidth } from "./gaussian.js";

const [LINE, SIGMA] = gaussian.parameters;
/** In sigmas: beyond this the line is clear, and this is the longest step of Simpson's rule. */
const [REACH, LONGEST_STEP] = [8, 0.1];

/** The mean of e^-τ over a bin. A line of no width takes e^-Strength from its bin, as in XSPEC. */
function valueIn([lineKeV, sigmaKeV, strength]: readonly number[]): BinValue {
  const { centre, sigma } = withWidth(lineKeV, sigmaKeV);
  if (sigma !== sigmaKeV) return (lo, hi) => (lo < centre && centre <= hi ? Math.exp(-strength) : 1);
  const peak = strength / (sigma * Math.sqrt(2 * Math.PI) * (centre > REACH * sigma ? 1 : normalCdf(centre / sigma)));
  const factor = (y: number): number => Math.exp(-peak * Math.exp(-0.5 * y * y));
  return (lo, hi) => {
    const [first, last] = [(lo - centre) / sigma, (hi - centre) / sigma];
    const [from, to] = [Math.max(first, -REACH), Math.min(last, REACH)];
    if (!(to > from)) return 1;
    const steps = Math.ceil((to - from) / LONGEST_STEP);
    const step = (to - from) / steps;
    let total = factor(from) - factor(to);
    for (let i = 1; i <= steps; i++) total += 4 * factor(from + (i - 0.5) * step) + 2 * factor(from + i * step);
    return ((total * step) / 6 + (from - first) + (last - to)) / (last - first);
  };
}

export const gabs: Component = {
  name: "gabs",
  aliases: [],
  kind: "multiplicative",
  summary: "exp(-Strength × a normal profile)",
  parameters: [
    LINE,
    SIGMA,
    { name: "Strength", unit: "keV", limits: [0, 1e6], floor: { value: 0 }, fallback: "loguniform(1e-4, 100)" },
  ],
  isAbsorber: true,

  exact: (values, { grid }) => overBins(grid, valueIn(values)),

  // Each point needs nodes of its own, so the bins that the line reaches are done one by one.
  prepare(kernel, { grid }) {
    const find = binFinder(grid);
    return (values) => {
      const out = kernel.filled(grid.loKeV.length, 1);
      for (let lane = 0; lane < LANES; lane++) {
        const own = laneOf(values, lane);
        const value = valueIn(own);
        const reach = REACH * own[1] + 1e-9 * own[0];
        find(own[0] - reach, own[0] + reach, (bin) =>
          kernel.write(out, bin, lane, value(grid.loKeV[bin], grid.hiKeV[bin])),
        );
      }
      return out;
    };
  },
};
