// Models that act on another: in a product, on all that follows them.
import { type Kernel, type Lanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import { applyQuadrature } from "../../numerics/quadrature.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { bandBins, energyFluxRule, ERG_PER_KEV } from "./band.js";
import { type Described, positive, REDSHIFT, signed } from "./component.js";

/** The model that is acted on. `isWhole` asks for all of it, even while only a part is being looked at. */
export interface Operand<Value> {
  (bins: EnergyBins, isWhole?: boolean): Value;
}

export interface Convolution extends Described {
  readonly kind: "convolution";
  exact(values: readonly number[], bins: EnergyBins, operand: Operand<Float64Array>): Float64Array;
  /** Undefined if these free parameters leave it to `exact`. */
  prepare(
    kernel: Kernel,
    bins: EnergyBins,
    fixed: readonly (number | undefined)[],
    operand: Operand<(slots: readonly Lanes[]) => Vector>,
  ): ((values: readonly Lanes[], slots: readonly Lanes[]) => Vector) | undefined;
}

function stretched({ loKeV, hiKeV }: EnergyBins, by: number): EnergyBins {
  return { loKeV: loKeV.map((energy) => energy * by), hiKeV: hiKeV.map((energy) => energy * by) };
}

export const zashift: Convolution = {
  name: "zashift",
  aliases: [],
  kind: "convolution",
  summary: "Redshifts an additive model, and divides it by 1 + Redshift for the slower clock",
  parameters: [REDSHIFT],

  exact: ([redshift], bins, operand) => operand(stretched(bins, 1 + redshift)).map((flux) => flux / (1 + redshift)),

  prepare(kernel, bins, [redshift], operand) {
    if (redshift === undefined) return undefined;
    const evaluate = operand(stretched(bins, 1 + redshift));
    const factor = UNIT_LANES.map(() => 1 / (1 + redshift));
    return (_, slots) => kernel.affine(evaluate(slots), factor);
  },
};

export const cflux: Convolution = {
  name: "cflux",
  aliases: [],
  kind: "convolution",
  summary: "Scales an additive model to the flux 10^lg10Flux between Emin and Emax",
  parameters: [
    positive("Emin", "keV", [0, 1e6], 0.5),
    positive("Emax", "keV", [0, 1e6], 10),
    signed("lg10Flux", "log10 erg/cm^2/s", [-100, 100], "uniform(-18, -6)"),
  ],

  exact([loKeV, hiKeV, log10Flux], bins, operand) {
    const band = bandBins(loKeV, hiKeV);
    const [keVFlux] = applyQuadrature(energyFluxRule(band), operand(band, true));
    // A model with no flux in the band can be scaled to none but that.
    const scale = keVFlux > 0 ? 10 ** log10Flux / (ERG_PER_KEV * keVFlux) : -Infinity;
    return operand(bins).map((flux) => (scale > -Infinity ? scale * flux : -1));
  },

  prepare(kernel, bins, [loKeV, hiKeV], operand) {
    const band = bandBins(loKeV!, hiKeV!);
    const [inBand, onBins, rule] = [operand(band, true), operand(bins), kernel.quadrature(energyFluxRule(band))];
    return ([, , log10Flux], slots) => {
      const keVFlux = kernel.integrate(rule, inBand(slots), UNIT_LANES);
      const scale = log10Flux.map((own, lane) => {
        const flux = kernel.read(keVFlux, 0, lane);
        return flux > 1e-20 && flux < Infinity ? 10 ** own / (ERG_PER_KEV * flux) : NaN;
      });
      return kernel.affine(onBins(slots), scale);
    };
  },
};
