// A disc of black bodies with T ∝ r^(-3/4) (Mitsuda et al. 1984). With x = E / Tin its density is
// c norm Tin² x^(-2/3) ∫ y^(5/3) / (e^y - 1) dy, from x upwards. ln of that, without its e^-x, is smooth in ln x.
import { applyQuadrature } from "../../numerics/quadrature.js";
import { interpolated } from "../../numerics/special.js";
import { fineRule } from "./bin-rules.js";
import { type Component, norm, positive } from "./component.js";

/** As measured in XSPEC's library. In theory it is 2.758e-3. */
const NORMALISATION = 2.77e-3;
const [MIN_LOG_X, LOG_X_STEP, NODES] = [-12, 0.02, 900];

let table: Float64Array | undefined;

/** ln(e^x × the integral), by Simpson's rule on ever longer steps. */
function logShapes(): Float64Array {
  return (table ??= new Float64Array(NODES).map((_, node) => {
    const x = Math.exp(MIN_LOG_X + node * LOG_X_STEP);
    const integrand = (t: number): number => ((x + t) ** (5 / 3) * Math.exp(-t)) / -Math.expm1(-x - t);
    let total = 0;
    for (let t = 0, step = 0.002; t < 25; t += step, step = Math.min(1.4 * step, 0.8))
      total += ((integrand(t) + 4 * integrand(t + step / 2) + integrand(t + step)) * step) / 6;
    return Math.log(total);
  }));
}

export const diskbb: Component = {
  name: "diskbb",
  aliases: [],
  kind: "additive",
  summary: "An accretion disc of black bodies, hottest at Tin",
  parameters: [
    positive("Tin", "keV", [0, 1000], "loguniform(0.01, 10)"),
    norm("(km / 10 kpc)^2 cos i", "loguniform(1e-8, 1e8)"),
  ],

  exact([tinKeV, norm], { grid }) {
    const { nodesKeV, quadrature } = fineRule(grid);
    const density = (energy: number): number => {
      const x = energy / tinKeV;
      const logShape = interpolated(logShapes(), (Math.log(x) - MIN_LOG_X) / LOG_X_STEP);
      return NORMALISATION * norm * tinKeV * tinKeV * x ** (-2 / 3) * Math.exp(logShape - x);
    };
    return applyQuadrature(quadrature, nodesKeV.map(density));
  },

  prepare(kernel, { grid }) {
    const { nodesKeV, quadrature } = fineRule(grid);
    const positions = kernel.grid(nodesKeV.map((energy) => Math.log(energy) / LOG_X_STEP));
    const minusNodes = kernel.grid(nodesKeV.map((energy) => -energy));
    const power = kernel.grid(nodesKeV.map((energy) => energy ** (-2 / 3)));
    const shapes = kernel.fromLanes(NODES, logShapes);
    const rule = kernel.quadrature(quadrature);
    return ([tinKeV, norm]) => {
      const logShape = kernel.interpolate(
        positions,
        tinKeV.map((own) => (-Math.log(own) - MIN_LOG_X) / LOG_X_STEP),
        shapes,
      );
      const shape = kernel.exp(
        kernel.add(
          logShape,
          kernel.outer(
            minusNodes,
            tinKeV.map((own) => 1 / own),
          ),
        ),
      );
      return kernel.integrate(
        rule,
        kernel.scale(
          shape,
          power,
          tinKeV.map((own) => NORMALISATION * own ** (8 / 3)),
        ),
        norm,
      );
    };
  },
};
