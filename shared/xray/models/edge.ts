import { UNIT_LANES } from "../../kernel/kernel.js";
import { type BinValue, laneOf, overBins, splicer } from "./bin-rules.js";
import { type Component, positive } from "./component.js";
import { meanOfEnds } from "./energy-grid.js";

/** The trapezoid rule, on the part of the bin above the edge. */
function valueIn([edgeKeV, depth]: readonly number[]): BinValue {
  const factor = (energy: number): number => Math.exp(-depth * (edgeKeV / energy) ** 3);
  return (lo, hi) => {
    if (hi <= edgeKeV) return 1;
    const clear = lo < edgeKeV ? (edgeKeV - lo) / (hi - lo) : 0;
    return clear + ((1 - clear) * (factor(Math.max(lo, edgeKeV)) + factor(hi))) / 2;
  };
}

export const edge: Component = {
  name: "edge",
  aliases: [],
  kind: "multiplicative",
  summary: "exp(-MaxTau (E / edgeE)^-3) above edgeE",
  parameters: [
    positive(
      "edgeE",
      "keV",
      [0, 100],
      ({ fittedKeV: [lo, hi] }) => `uniform(${Math.min(lo, 50)}, ${Math.min(hi, 100)})`,
    ),
    { name: "MaxTau", unit: "", limits: [0, 10], floor: { value: -Infinity }, fallback: "uniform(0, 5)" },
  ],
  isAbsorber: true,

  exact: (values, { grid }) => overBins(grid, valueIn(values)),

  prepare(kernel, { grid }) {
    const inverseCubes = kernel.grid(grid.edgesKeV.map((energy) => -(energy ** -3)));
    const mean = kernel.quadrature(meanOfEnds(grid));
    const splice = splicer(kernel, grid);
    return (values) => {
      const [edgeKeV, depth] = values;
      const atEdges = kernel.expOuter(
        inverseCubes,
        depth.map((own, lane) => own * edgeKeV[lane] ** 3),
      );
      const above = kernel.integrate(mean, atEdges, UNIT_LANES);
      return splice(edgeKeV, kernel.filled(above.length, 1), above, (lane) => valueIn(laneOf(values, lane)));
    };
  },
};
