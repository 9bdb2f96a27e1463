import { exprel } from "../../numerics/special.js";
import { type Component, norm } from "./component.js";

/**
 * norm × E^-PhoIndex. With s = 1 - PhoIndex and L = ln(hi / lo), a bin holds lo^s L (e^sL - 1) / sL,
 * which is smooth through an index of 1 and keeps its digits in narrow bins.
 */
export const powerlaw: Component = {
  name: "powerlaw",
  aliases: ["po", "pow", "power"],
  kind: "additive",
  parameters: [
    { name: "PhoIndex", unit: "", limits: [-3, 10], floor: { value: -Infinity }, fallback: "uniform(-2, 9)" },
    norm("photons/keV/cm^2/s at 1 keV", "loguniform(1e-10, 1000)"),
  ],

  exact([index, norm], { grid }) {
    const slope = 1 - index;
    return grid.loKeV.map((lo, bin) => {
      const logRatio = Math.log(grid.hiKeV[bin] / lo);
      return norm * Math.exp(slope * Math.log(lo)) * logRatio * exprel(slope * logRatio);
    });
  },

  prepare(kernel, { grid }) {
    const logLo = kernel.grid(grid.loKeV.map(Math.log));
    const logRatio = kernel.grid(grid.loKeV.map((lo, bin) => Math.log(grid.hiKeV[bin] / lo)));
    return ([index, norm]) => {
      const slope = index.map((value) => 1 - value);
      const shape = kernel.multiply(kernel.expOuter(logLo, slope), kernel.exprelOuter(logRatio, slope));
      return kernel.scale(shape, logRatio, norm);
    };
  },
};
