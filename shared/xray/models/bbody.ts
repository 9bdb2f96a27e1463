import { type Component, normParameter, REDSHIFT } from "./component.js";
import { trapezoidRule } from "./energy-grid.js";
import { variantOf } from "./variant.js";

/** XSPEC's constants for bbody and for bbodyrad. */
const NORMALISATION = 8.0525;
const AREA_NORMALISATION = 1.0344e-3;

/** norm × 8.0525 E² / (kT⁴ (e^(E/kT) - 1)), integrated over each bin by the trapezoid rule, as in XSPEC. */
export const bbody: Component = {
  name: "bbody",
  aliases: ["bb"],
  kind: "additive",
  summary: "A black body, by its luminosity",
  parameters: [
    {
      name: "kT",
      unit: "keV",
      limits: [1e-4, 200],
      floor: { value: 0, open: true },
      fallback: "loguniform(0.01, 100)",
    },
    normParameter("1e39 erg/s/(10 kpc)^2", "loguniform(1e-12, 100)"),
  ],

  exact([kT, norm], { grid }) {
    const density = (energy: number): number => (energy * energy) / Math.expm1(energy / kT);
    const scale = (norm * NORMALISATION) / (kT * kT * kT * kT);
    return grid.loKeV.map((lo, bin) => 0.5 * scale * (density(lo) + density(grid.hiKeV[bin])) * (grid.hiKeV[bin] - lo));
  },

  prepare(kernel, { grid }) {
    const edges = kernel.grid(grid.edgesKeV);
    const trapezoid = kernel.quadrature(trapezoidRule(grid));
    return ([kT, norm]) => {
      // E² / (e^x - 1) = kT E x / (e^x - 1), with x = E / kT.
      const inverseKT = kT.map((value) => 1 / value);
      const scale = inverseKT.map((inverse, lane) => norm[lane] * NORMALISATION * inverse * inverse * inverse);
      return kernel.integrate(trapezoid, kernel.planck(edges, inverseKT), scale);
    };
  },
};

/** norm × 1.0344e-3 E² / (e^(E/kT) - 1) */
export const bbodyrad = variantOf(
  bbody,
  {
    name: "bbodyrad",
    summary: "A black body, by its area",
    parameters: [bbody.parameters[0], normParameter("(km / 10 kpc)^2", "loguniform(1e-8, 1e8)")],
  },
  ([kT, norm]) => [kT, (norm * AREA_NORMALISATION * kT ** 4) / NORMALISATION],
);

export const zbbody = variantOf(
  bbody,
  {
    name: "zbbody",
    aliases: ["zbb"],
    summary: "bbody at E (1 + Redshift)",
    parameters: bbody.parameters.toSpliced(1, 0, REDSHIFT),
  },
  ([kT, redshift, norm]) => [kT / (1 + redshift), norm / (1 + redshift) ** 2],
);
