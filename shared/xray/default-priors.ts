// The priors of parameters that a fit leaves out. Each model's own suit X-ray spectra, and are widened for data that
// need more: a gamma-ray burst's norm at 1 keV can be millions, and its cut-off thousands of keV.
import { sum } from "../numerics/arrays.js";
import { multiply } from "../numerics/sparse-matrix.js";
import type { PreparedSpectrum } from "./data/prepare-spectrum.js";
import type { DataScales, ParameterSpec } from "./models/component.js";
import { powerLawBin } from "./models/powerlaw.js";

/** The upper end of a power law's own prior on its norm. */
const USUAL_MAX_NORM = 1000;
/** The steepest photon index that a prior must leave room for. */
const STEEP_INDEX = 5;
/** The room that is left above that power law's norm, for absorption and for the tail of the posterior. */
const NORM_MARGIN = 10;
/** Data that reach above this energy are gamma rays. */
const GAMMA_RAY_KEV = 500;
/** A cut-off or a temperature this many times the highest energy no longer changes the spectrum much. */
const ENERGY_MARGIN = 10;
/** A power law is not followed below this energy, where a steep one would outshine all else in a response's tail. */
const LOWEST_KEV = 0.1;

const nextPowerOfTen = (value: number): number => 10 ** Math.ceil(Math.log10(value));

/** The power of ten, 1 or more, by which the upper end of each norm's prior must be raised for these spectra. */
export function normFactorFor(spectra: readonly PreparedSpectrum[]): number {
  const norms = spectra.map(({ fitted: { energies, response }, fittedKeV, rates }) => {
    const flux = energies.loKeV.map((lo, bin) =>
      lo < Math.max(LOWEST_KEV, fittedKeV[0] / 2) ? 0 : powerLawBin(lo, energies.hiKeV[bin], STEEP_INDEX),
    );
    const norm = (Math.abs(rates.netRate) * rates.exposureS) / sum(multiply(response, flux));
    return norm < Infinity ? norm : 0;
  });
  return nextPowerOfTen(Math.max(1, (NORM_MARGIN * Math.max(...norms)) / USUAL_MAX_NORM));
}

/** The value or the prior of a parameter that the fit does not give. */
export function defaultSetting(
  { name, unit, limits, ceiling, fallback }: ParameterSpec,
  scales: DataScales,
): string | number {
  if (typeof fallback === "function") return fallback(scales);
  const [, lower, upper] = /^loguniform\((.+), (.+)\)$/.exec(String(fallback)) ?? [];
  if (upper === undefined || scales.normFactor === undefined) return fallback;
  const hiKeV = scales.fittedKeV[1];
  let needed = 0;
  if (name === "norm") needed = Math.min(Number(upper) * scales.normFactor, limits[1]);
  else if (unit === "keV" && hiKeV > GAMMA_RAY_KEV) needed = Math.min(ENERGY_MARGIN * hiKeV, ceiling ?? Infinity);
  return needed > Number(upper)
    ? `loguniform(${lower}, ${Number(needed.toPrecision(2)).toExponential().replace("+", "")})`
    : fallback;
}
