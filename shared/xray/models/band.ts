// Fluxes are summed on bins of their own, so a band may reach beyond the response.
import type { Quadrature } from "../../numerics/quadrature.js";
import type { EnergyBins } from "../ogip/extensions.js";

export const ERG_PER_KEV = 1.602176634e-9;
/** In ln E. A narrow line is then placed to 0.15 % of its energy. */
const BIN_WIDTH = 0.003;

export function bandBins(loKeV: number, hiKeV: number): EnergyBins {
  const count = Math.max(2, Math.ceil(Math.log(hiKeV / loKeV) / BIN_WIDTH));
  const edges = new Float64Array(count + 1).map((_, i) => loKeV * (hiKeV / loKeV) ** (i / count));
  return { loKeV: edges.subarray(0, count), hiKeV: edges.subarray(1) };
}

/** From photons/cm²/s in each bin to keV/cm²/s in all. */
export function energyFluxRule({ loKeV, hiKeV }: EnergyBins): Quadrature {
  const weights = loKeV.map((lo, bin) => (lo + hiKeV[bin]) / 2);
  return { first: Int32Array.of(0), count: Int32Array.of(weights.length), weights };
}
