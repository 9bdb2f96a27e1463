import { type BinValue, valuesInLane, overBins, breakSplicer } from "./bin-rules.js";
import { type Component, positiveParameter } from "./component.js";
import { powerlaw, powerLawBin } from "./powerlaw.js";

const [INDEX, NORM] = powerlaw.parameters;

function binValueAt([lowIndex, breakKeV, highIndex, norm]: readonly number[]): BinValue {
  const highNorm = norm * breakKeV ** (highIndex - lowIndex);
  return (lo, hi) =>
    (lo < breakKeV ? norm * powerLawBin(lo, Math.min(hi, breakKeV), lowIndex) : 0) +
    (hi > breakKeV ? highNorm * powerLawBin(Math.max(lo, breakKeV), hi, highIndex) : 0);
}

export const bknpower: Component = {
  name: "bknpower",
  aliases: ["bkn", "bknpo", "bknpow"],
  kind: "additive",
  summary: "norm E^-PhoIndx1 up to BreakE, and on from there with PhoIndx2",
  parameters: [
    { ...INDEX, name: "PhoIndx1" },
    positiveParameter(
      "BreakE",
      "keV",
      [0, 1e6],
      ({ fittedKeV: [lo, hi] }) => `loguniform(${Math.max(lo, 0.01)}, ${hi})`,
    ),
    { ...INDEX, name: "PhoIndx2" },
    NORM,
  ],

  exact: (values, { grid }) => overBins(grid, binValueAt(values)),

  prepare(kernel, context) {
    const evaluatePowerLaw = powerlaw.prepare(kernel, context, []);
    const splice = breakSplicer(kernel, context.grid);
    return (values) => {
      const [lowIndex, breakKeV, highIndex, norm] = values;
      const highNorm = norm.map((lowNorm, lane) => lowNorm * breakKeV[lane] ** (highIndex[lane] - lowIndex[lane]));
      return splice(breakKeV, evaluatePowerLaw([lowIndex, norm]), evaluatePowerLaw([highIndex, highNorm]), (lane) =>
        binValueAt(valuesInLane(values, lane)),
      );
    };
  },
};
