import { LANES } from "../../kernel/kernel.js";
import { normalCdf } from "../../numerics/special.js";
import { binFinder, type BinValue, valuesInLane, overBins } from "./bin-rules.js";
import type { Component } from "./component.js";
import { gaussian, withNonzeroWidth } from "./gaussian.js";

const [LINE, SIGMA] = gaussian.parameters;
/** Further than this from the line's centre, the transmission is taken to be 1. */
const REACH_SIGMAS = 8;
/** The longest step of Simpson's rule. */
const MAX_STEP_SIGMAS = 0.1;

/** The mean of e^-τ over a bin. A line of zero width multiplies its bin by e^-Strength, as in XSPEC. */
function binValueAt([lineKeV, sigmaKeV, strength]: readonly number[]): BinValue {
  const { centre, sigma } = withNonzeroWidth(lineKeV, sigmaKeV);
  if (sigma !== sigmaKeV) return (lo, hi) => (lo < centre && centre <= hi ? Math.exp(-strength) : 1);
  const peakDepth =
    strength / (sigma * Math.sqrt(2 * Math.PI) * (centre > REACH_SIGMAS * sigma ? 1 : normalCdf(centre / sigma)));
  const factor = (y: number): number => Math.exp(-peakDepth * Math.exp(-0.5 * y * y));
  return (lo, hi) => {
    const [first, last] = [(lo - centre) / sigma, (hi - centre) / sigma];
    const [from, to] = [Math.max(first, -REACH_SIGMAS), Math.min(last, REACH_SIGMAS)];
    if (!(to > from)) return 1;
    const steps = Math.ceil((to - from) / MAX_STEP_SIGMAS);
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

  exact: (values, { grid }) => overBins(grid, binValueAt(values)),

  // The integration nodes differ from point to point, so the bins near the line are computed one by one.
  prepare(kernel, { grid }) {
    const visitBins = binFinder(grid);
    return (values) => {
      const out = kernel.filled(grid.loKeV.length, 1);
      for (let lane = 0; lane < LANES; lane++) {
        const point = valuesInLane(values, lane);
        const [lineKeV, sigmaKeV] = point;
        const value = binValueAt(point);
        const reachKeV = REACH_SIGMAS * sigmaKeV + 1e-9 * lineKeV;
        visitBins(lineKeV - reachKeV, lineKeV + reachKeV, (bin) =>
          kernel.write(out, bin, lane, value(grid.loKeV[bin], grid.hiKeV[bin])),
        );
      }
      return out;
    };
  },
};
