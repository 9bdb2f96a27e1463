// Thermal bremsstrahlung: norm G e^(-E/kT) / (E √kT), integrated by the trapezoid rule as in XSPEC. G is the Gaunt
// factor of hydrogen with 8.5 % of helium (Kellogg, Baldwin & Koch 1975), tabulated by scripts/tables/gaunt.py.
import { countBelow } from "../../numerics/arrays.js";
import { applyQuadrature } from "../../numerics/quadrature.js";
import { interpolateLinear } from "../../numerics/special.js";
import { type GauntTable, gauntTable } from "../../tables/gaunt.js";
import { type Component, normParameter, positiveParameter, REDSHIFT } from "./component.js";
import { trapezoidRule } from "./energy-grid.js";

/** The Gaunt factor at each of the table's nodes in ln(E / kT), for one temperature. It is interpolated in ln kT. */
function gauntAt(
  { kT, gaunt }: GauntTable,
  temperatureKeV: number,
  out = new Float64Array(gaunt[0].length),
): Float64Array {
  const row = Math.min(Math.max(countBelow(kT, temperatureKeV) - 1, 0), kT.length - 2);
  const share = Math.min(Math.max(Math.log(temperatureKeV / kT[row]) / Math.log(kT[row + 1] / kT[row]), 0), 1);
  const [cooler, hotter] = [gaunt[row], gaunt[row + 1]];
  for (let node = 0; node < out.length; node++) out[node] = cooler[node] + share * (hotter[node] - cooler[node]);
  return out;
}

function bremsstrahlung(name: string, summary: string, isRedshifted: boolean): Component {
  const splitParameters = <Value>(values: readonly Value[]): [kT: Value, redshift: Value | undefined, norm: Value] => [
    values[0],
    isRedshifted ? values[1] : undefined,
    values.at(-1)!,
  ];
  return {
    name,
    summary,
    aliases: [name.slice(0, -1), name.slice(0, -2)],
    kind: "additive",
    parameters: [
      positiveParameter("kT", "keV", [1e-4, 200], "loguniform(0.05, 200)"),
      ...(isRedshifted ? [REDSHIFT] : []),
      normParameter("3.02e-15 EM / (4 pi D^2), cgs", "loguniform(1e-10, 1000)"),
    ],

    exact(values, { grid }) {
      const [kT, redshift = 0, norm] = splitParameters(values);
      const table = gauntTable();
      const factors = gauntAt(table, kT);
      const density = (observedKeV: number): number => {
        const x = (observedKeV * (1 + redshift)) / kT;
        return (
          (norm * interpolateLinear(factors, (Math.log(x) - table.logX[0]) / table.step) * Math.exp(-x)) /
          (x * kT ** 1.5)
        );
      };
      return applyQuadrature(trapezoidRule(grid), grid.edgesKeV.map(density));
    },

    prepare(kernel, { grid }) {
      const table = gauntTable();
      const positions = kernel.grid(grid.edgesKeV.map((energy) => Math.log(energy) / table.step));
      const minusEdges = kernel.grid(grid.edgesKeV.map((energy) => -energy));
      const inverseEdges = kernel.grid(grid.edgesKeV.map((energy) => 1 / energy));
      const trapezoid = kernel.quadrature(trapezoidRule(grid));
      const scratch = new Float64Array(table.gaunt[0].length);
      return (values) => {
        const [kT, redshift, norm] = splitParameters(values);
        const xPerKeV = kT.map((keV, lane) => (1 + (redshift?.[lane] ?? 0)) / keV);
        const factors = kernel.fromLanes(scratch.length, (lane) => gauntAt(table, kT[lane], scratch));
        const gaunt = kernel.interpolate(
          positions,
          xPerKeV.map((x) => (Math.log(x) - table.logX[0]) / table.step),
          factors,
        );
        const shape = kernel.multiply(gaunt, kernel.expOuter(minusEdges, xPerKeV));
        const scale = xPerKeV.map((x, lane) => 1 / (x * kT[lane] ** 1.5));
        return kernel.integrate(trapezoid, kernel.scale(shape, inverseEdges, scale), norm);
      };
    },
  };
}

export const bremss = bremsstrahlung("bremss", "Thermal bremsstrahlung", false);
export const zbremss = bremsstrahlung("zbremss", "bremss at E (1 + Redshift)", true);
