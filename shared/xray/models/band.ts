// The energy grid on which the flux in a band is summed. The grid is independent of the response, so a band may reach
// beyond the response's energies.
import type { Quadrature } from "../../numerics/quadrature.js";
import type { EnergyBins } from "../ogip/extensions.js";

export const ERG_PER_KEV = 1.602176634e-9;
/** The width of a bin in ln E. The energy of a narrow line is then right to 0.15 %. */
const LOG_BIN_WIDTH = 0.003;

/** Bins of equal width in ln E that span the band. */
export function bandBins(loKeV: number, hiKeV: number): EnergyBins {
  const count = Math.max(2, Math.ceil(Math.log(hiKeV / loKeV) / LOG_BIN_WIDTH));
  const edges = new Float64Array(count + 1).map((_, i) => loKeV * (hiKeV / loKeV) ** (i / count));
  return { loKeV: edges.subarray(0, count), hiKeV: edges.subarray(1) };
}

/** The quadrature that turns photons/cm²/s in each bin into the total energy flux in keV/cm²/s. */
export function energyFluxRule({ loKeV, hiKeV }: EnergyBins): Quadrature {
  const weights = loKeV.map((lo, bin) => (lo + hiKeV[bin]) / 2);
  return { first: Int32Array.of(0), count: Int32Array.of(weights.length), weights };
}
