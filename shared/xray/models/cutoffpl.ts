import { applyQuadrature } from "../../numerics/quadrature.js";
import { fineRule } from "./bin-rules.js";
import { type Component, positive } from "./component.js";
import { powerlaw } from "./powerlaw.js";

const [INDEX, NORM] = powerlaw.parameters;

export const cutoffpl: Component = {
  name: "cutoffpl",
  aliases: ["cut", "cutoff"],
  kind: "additive",
  summary: "norm E^-PhoIndex exp(-E / HighECut)",
  parameters: [INDEX, positive("HighECut", "keV", [0.01, 500], "loguniform(1, 500)"), NORM],

  exact([index, cutKeV, norm], { grid }) {
    const { nodesKeV, quadrature } = fineRule(grid);
    return applyQuadrature(
      quadrature,
      nodesKeV.map((energy) => norm * energy ** -index * Math.exp(-energy / cutKeV)),
    );
  },

  prepare(kernel, { grid }) {
    const { nodesKeV, quadrature } = fineRule(grid);
    const [logNodes, minusNodes] = [nodesKeV.map((energy) => -Math.log(energy)), nodesKeV.map((energy) => -energy)].map(
      (own) => kernel.grid(own),
    );
    const rule = kernel.quadrature(quadrature);
    return ([index, cutKeV, norm]) => {
      const exponent = kernel.add(
        kernel.outer(logNodes, index),
        kernel.outer(
          minusNodes,
          cutKeV.map((cut) => 1 / cut),
        ),
      );
      return kernel.integrate(rule, kernel.exp(exponent), norm);
    };
  },
};
