// The AGN model's ridge. A faint spectrum gives a flux and the energy of a turnover, so the luminosity and the column
// that fit it both rise with the redshift.
import { type Prior, quantileFunction } from "../sampling/priors.js";
import type { Shear } from "../sampling/shear.js";
import { luminosityDistanceMpc } from "./cosmology.js";
import type { ParameterPlan } from "./parameters.js";

const REDSHIFT = "torus.Redshift";
/** A prior may allow redshifts at which there is no distance. The ridge is taken as flat below this one. */
const MIN_RIDGE_REDSHIFT = 1e-6;
/** Across its edges, the extinction falls about as E^-2.2, so the same turnover needs a column of (1 + z)^2.2. */
const COLUMN_SLOPE = 2.2;

/** Each parameter's value on the ridge, up to a constant. */
const RIDGES: Readonly<Record<string, (redshift: number) => number>> = {
  "torus.logL": (redshift) => 2 * Math.log10(luminosityDistanceMpc(redshift)),
  "torus.logNH": (redshift) => COLUMN_SLOPE * Math.log10(1 + redshift),
};

/** The width of a uniform prior, or of the uniform prior that has the same quartiles. */
function widthOf(prior: Prior): number {
  const quantile = quantileFunction(prior);
  return 2 * (quantile(0.75) - quantile(0.25)) || prior.upper - prior.lower;
}

/** Undefined unless the fit has the AGN model's redshift free, and its luminosity or column too. */
export function redshiftShear({ slots, free }: ParameterPlan): Shear | undefined {
  const parameters = free.flatMap((slot, axis) => {
    const { name, rule } = slots[slot];
    return rule.kind === "free" ? { name, axis, prior: rule.prior } : [];
  });
  const redshift = parameters.find(({ name }) => name === REDSHIFT);
  const shifted = parameters.filter(({ name }) => Object.hasOwn(RIDGES, name));
  if (!redshift || shifted.length === 0) return undefined;
  const redshiftAt = quantileFunction(redshift.prior);
  const widths = shifted.map(({ prior }) => widthOf(prior));
  return {
    along: redshift.axis,
    axes: shifted.map(({ axis }) => axis),
    ridgeAt(unit) {
      const z = Math.max(redshiftAt(unit), MIN_RIDGE_REDSHIFT);
      return shifted.map(({ name }, k) => RIDGES[name](z) / widths[k]);
    },
  };
}
