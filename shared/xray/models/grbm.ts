// The gamma-ray burst spectrum of Band et al. 1993, with a pivot of 100 keV. As in XSPEC, bins that start below the
// break are integrated by the trapezoid rule.
import { type BinValue, valuesInLane, overBins, breakSplicer } from "./bin-rules.js";
import { type Component, normParameter, positiveParameter, signedParameter } from "./component.js";
import { trapezoidRule } from "./energy-grid.js";
import { powerlaw, powerLawBin } from "./powerlaw.js";

const PIVOT_KEV = 100;
/** XSPEC keeps the break at or above this energy, even when alpha is below beta. */
const MIN_BREAK_KEV = 1;

/** The energy at which the power law of index beta takes over, and that power law's density at the pivot. */
function upperBranch([alpha, beta, temKeV, norm]: readonly number[]): { breakKeV: number; atPivot: number } {
  const indexGap = Math.max(alpha - beta, MIN_BREAK_KEV / temKeV);
  return {
    breakKeV: indexGap * temKeV,
    atPivot: norm * ((indexGap * temKeV) / PIVOT_KEV) ** indexGap * Math.exp(-indexGap),
  };
}

function binValueAt(values: readonly number[]): BinValue {
  const [alpha, beta, temKeV, norm] = values;
  const { breakKeV, atPivot } = upperBranch(values);
  const density = (energy: number): number =>
    energy < breakKeV
      ? norm * (energy / PIVOT_KEV) ** alpha * Math.exp(-energy / temKeV)
      : atPivot * (energy / PIVOT_KEV) ** beta;
  return (lo, hi) =>
    lo < breakKeV
      ? ((density(lo) + density(hi)) * (hi - lo)) / 2
      : atPivot * PIVOT_KEV * powerLawBin(lo / PIVOT_KEV, hi / PIVOT_KEV, -beta);
}

export const grbm: Component = {
  name: "grbm",
  aliases: [],
  kind: "additive",
  summary: "Band's function: norm (E/100)^alpha exp(-E / tem), turning into a power law of index beta",
  parameters: [
    signedParameter("alpha", "", [-10, 5], "uniform(-3, 2)"),
    signedParameter("beta", "", [-10, 10], "uniform(-5, 2)"),
    positiveParameter("tem", "keV", [10, 10_000], "loguniform(10, 10000)"),
    normParameter("photons/keV/cm^2/s at 100 keV", "loguniform(1e-8, 100)"),
  ],

  exact: (values, { grid }) => overBins(grid, binValueAt(values)),

  prepare(kernel, context) {
    const { grid } = context;
    const logEdges = kernel.grid(grid.edgesKeV.map((energy) => Math.log(energy / PIVOT_KEV)));
    const minusEdges = kernel.grid(grid.edgesKeV.map((energy) => -energy));
    const trapezoid = kernel.quadrature(trapezoidRule(grid));
    const [loKeV, hiKeV] = [grid.loKeV, grid.hiKeV].map((edges) => edges.map((energy) => energy / PIVOT_KEV));
    const evaluatePowerLaw = powerlaw.prepare(kernel, { ...context, grid: { ...grid, loKeV, hiKeV } }, []);
    const splice = breakSplicer(kernel, grid);
    return (values) => {
      const [alpha, beta, temKeV, norm] = values;
      const upper = Array.from(norm, (_, lane) => upperBranch(valuesInLane(values, lane)));
      const inverseTem = temKeV.map((keV) => 1 / keV);
      const exponent = kernel.add(kernel.outer(logEdges, alpha), kernel.outer(minusEdges, inverseTem));
      return splice(
        Float64Array.from(upper, ({ breakKeV }) => breakKeV),
        kernel.integrate(trapezoid, kernel.exp(exponent), norm),
        evaluatePowerLaw([beta.map((slope) => -slope), Float64Array.from(upper, ({ atPivot }) => atPivot * PIVOT_KEV)]),
        (lane) => binValueAt(valuesInLane(values, lane)),
      );
    };
  },
};
