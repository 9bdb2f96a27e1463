// What default priors and flux bands are scaled to: the energies that are fitted, and how bright the data are.
import { extent, sum } from "../numerics/arrays.js";
import { multiply } from "../numerics/sparse-matrix.js";
import { formatNumber } from "../text.js";
import type { PreparedSpectrum } from "./data/prepare-spectrum.js";
import type { FitFile } from "./fit-file.js";
import type { DataScales } from "./models/component.js";
import { powerLawBin } from "./models/powerlaw.js";
import { hasOldRules } from "./old-rules.js";

/** The upper end of a power law's own prior on its norm. */
const USUAL_MAX_NORM = 1000;
/** The steepest photon index that a prior must leave room for. */
const STEEP_INDEX = 5;
/** The room that is left above that power law's norm, for absorption and for the tail of the posterior. */
const NORM_MARGIN = 10;
/** A power law is not followed below this energy, where a steep one would outshine all else in a response's tail. */
const LOWEST_KEV = 0.1;

/** The norm at 1 keV of the steep power law that gives a spectrum's net counts. */
function steepNorm({ fitted: { energies, response }, fittedKeV, rates }: PreparedSpectrum): number {
  const lowestKeV = Math.max(LOWEST_KEV, fittedKeV[0] / 2);
  const flux = energies.loKeV.map((lo, bin) =>
    lo < lowestKeV ? 0 : powerLawBin(lo, energies.hiKeV[bin], STEEP_INDEX),
  );
  const norm = (Math.abs(rates.netRate) * rates.exposureS) / sum(multiply(response, flux));
  return norm < Infinity ? norm : 0;
}

/** The lowest and the highest fitted energy have four digits, and the factor on norms is a power of ten. */
export function dataScalesOf(file: FitFile, spectra: readonly PreparedSpectrum[]): DataScales {
  const [loKeV, hiKeV] = extent(spectra.flatMap(({ fittedKeV }) => fittedKeV)).map((energy) =>
    Number(formatNumber(energy, 4)),
  );
  const fittedKeV = [Math.max(0, loKeV), hiKeV] as const;
  if (file.data.some(hasOldRules)) return { fittedKeV };
  const neededFactor = (NORM_MARGIN * Math.max(...spectra.map(steepNorm))) / USUAL_MAX_NORM;
  return { fittedKeV, normFactor: 10 ** Math.ceil(Math.log10(Math.max(1, neededFactor))) };
}
