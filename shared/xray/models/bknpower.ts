import { type BinValue, laneOf, overBins, splicer } from "./bin-rules.js";
import { type Component, positive } from "./component.js";
import { powerlaw, powerLawBin } from "./powerlaw.js";

const [INDEX, NORM] = powerlaw.parameters;

function valueIn([low, breakKeV, high, norm]: readonly number[]): BinValue {
  const highNorm = norm * breakKeV ** (high - low);
  return (lo, hi) =>
    (lo < breakKeV ? norm * powerLawBin(lo, Math.min(hi, breakKeV), low) : 0) +
    (hi > breakKeV ? highNorm * powerLawBin(Math.max(lo, breakKeV), hi, high) : 0);
}

export const bknpower: Component = {
  name: "bknpower",
  aliases: ["bkn", "bknpo", "bknpow"],
  kind: "additive",
  summary: "norm E^-PhoIndx1 up to BreakE, and on from there with PhoIndx2",
  parameters: [
    { ...INDEX, name: "PhoIndx1" },
    positive("BreakE", "keV", [0, 1e6], ({ fittedKeV: [lo, hi] }) => `loguniform(${Math.max(lo, 0.01)}, ${hi})`),
    { ...INDEX, name: "PhoIndx2" },
    NORM,
  ],

  exact: (values, { grid }) => overBins(grid, valueIn(values)),

  prepare(kernel, context) {
    const power = powerlaw.prepare(kernel, context, []);
    const splice = splicer(kernel, context.grid);
    return (values) => {
      const [low, breakKeV, high, norm] = values;
      const highNorm = norm.map((own, lane) => own * breakKeV[lane] ** (high[lane] - low[lane]));
      return splice(breakKeV, power([low, norm]), power([high, highNorm]), (lane) => valueIn(laneOf(values, lane)));
    };
  },
};
