// Fluxes, luminosities and equivalent widths of one model, for each posterior sample.
import { extent, sum } from "../../numerics/arrays.js";
import { sphereAreaCm2 } from "../cosmology.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import { bandBins, ERG_PER_KEV } from "../models/band.js";
import { modelOf } from "../models/catalogue.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { emittersIn, onlyEmitter, withoutAbsorbers } from "./model-parts.js";
import { forEachSpectrum, weightedSums } from "./sampled-spectra.js";

/** A line's photons are summed from the lowest fitted energy divided by this, to the highest times this. */
const LINE_RANGE_FACTOR = 2;
/** The continuum under a line is averaged within this fraction of the line's peak energy, as in XSPEC. */
const CONTINUUM_HALF_WIDTH = 0.05;

/** A derived quantity, with one value for each sample. */
export interface DerivedColumn {
  readonly name: string;
  readonly unit: string;
  readonly values: Float64Array;
}

/** The source's redshift and luminosity distance, for each sample. */
export interface SourceLocation {
  readonly redshift: Float64Array;
  readonly distanceMpc: Float64Array;
}

export interface FluxRequest {
  readonly bandsKeV: readonly (readonly [number, number])[];
  readonly fittedKeV: readonly [number, number];
  readonly location?: SourceLocation;
}

/** The positions of two energies among bins of equal width in ln E, as fractional bin indices. */
function binPositions({ loKeV, hiKeV }: EnergyBins, fromKeV: number, toKeV: number): number[] {
  const binsPerLog = loKeV.length / Math.log(hiKeV[hiKeV.length - 1] / loKeV[0]);
  return [fromKeV, toKeV].map((energy) =>
    Math.min(Math.max(binsPerLog * Math.log(energy / loKeV[0]), 0), loKeV.length),
  );
}

const shareWithin = (bin: number, start: number, end: number): number =>
  Math.max(0, Math.min(end, bin + 1) - Math.max(start, bin));

/** Two lists of weights for a spectrum's bins: one gives the band's photon flux, and one its energy flux in keV. */
function bandWeights(bins: EnergyBins, fromKeV: number, toKeV: number): Float64Array[] {
  const [start, end] = binPositions(bins, fromKeV, toKeV);
  const shares = bins.loKeV.map((_, bin) => shareWithin(bin, start, end));
  return [shares, shares.map((share, bin) => (share * (bins.loKeV[bin] + bins.hiKeV[bin])) / 2)];
}

/** The photon flux (photons/cm²/s) and the energy flux (keV/cm²/s) between two energies. */
function fluxesInBand(bins: EnergyBins, spectrum: Float64Array, fromKeV: number, toKeV: number): [number, number] {
  const [start, end] = binPositions(bins, fromKeV, toKeV);
  let photons = 0;
  let keV = 0;
  for (let bin = Math.floor(start); bin < end; bin++) {
    const binPhotons = spectrum[bin] * shareWithin(bin, start, end);
    photons += binPhotons;
    keV += binPhotons * (bins.loKeV[bin] + bins.hiKeV[bin]);
  }
  return [photons, keV / 2];
}

/** The luminosity of each sample in erg/s, in a rest-frame band. */
function luminosities(
  fit: ModelDescription,
  model: ModelNode,
  bins: EnergyBins,
  samples: readonly Float64Array[],
  [lo, hi]: readonly number[],
  { redshift, distanceMpc }: SourceLocation,
): Float64Array {
  const [minRedshift, maxRedshift] = extent(redshift);
  let fluxesKeV: Float64Array = new Float64Array(samples.length);
  if (minRedshift === maxRedshift) {
    const [, energyWeights] = bandWeights(bins, lo / (1 + minRedshift), hi / (1 + minRedshift));
    [fluxesKeV] = weightedSums(fit, model, bins, samples, [energyWeights]);
  } else {
    forEachSpectrum(fit, [model], bins, samples, ([spectrum], sample) => {
      fluxesKeV[sample] = fluxesInBand(bins, spectrum, lo / (1 + redshift[sample]), hi / (1 + redshift[sample]))[1];
    });
  }
  return fluxesKeV.map((fluxKeV, sample) => sphereAreaCm2(distanceMpc[sample]) * ERG_PER_KEV * fluxKeV);
}

/** The line's photon flux divided by the other components' mean photon density around the line's peak. */
function equivalentWidthKeV(bins: EnergyBins, line: Float64Array, total: Float64Array): number {
  let peak = 0;
  for (let bin = 1; bin < line.length; bin++)
    if (line[bin] !== 0 && Math.abs(line[bin]) * bins.loKeV[peak] > Math.abs(line[peak]) * bins.loKeV[bin]) peak = bin;
  const centre = (bins.loKeV[peak] + bins.hiKeV[peak]) / 2;
  const [totalNearPeak, lineNearPeak] = [total, line].map(
    (spectrum) =>
      fluxesInBand(bins, spectrum, centre * (1 - CONTINUUM_HALF_WIDTH), centre * (1 + CONTINUUM_HALF_WIDTH))[0],
  );
  const photons = sum(line);
  return photons === 0 ? 0 : (photons * 2 * CONTINUUM_HALF_WIDTH * centre) / (totalNearPeak - lineNearPeak);
}

export function fluxColumns(
  fit: ModelDescription,
  model: ModelNode,
  samples: readonly Float64Array[],
  request: FluxRequest,
): DerivedColumn[] {
  const { instances } = fit;
  const { bandsKeV, fittedKeV, location } = request;
  const emitters = emittersIn(model, instances);
  const parts = [
    { prefix: "", node: model, isLine: false },
    ...(emitters.length > 1 ? emitters : []).map((index) => ({
      prefix: `${instances[index].name}.`,
      isLine: modelOf(instances[index]).isLine,
      node: onlyEmitter(model, instances, index),
    })),
  ];
  const [minRedshift, maxRedshift] = location ? extent(location.redshift) : [0, 0];
  const lineRangeKeV = parts.some(({ isLine }) => isLine)
    ? [fittedKeV[0] / LINE_RANGE_FACTOR, fittedKeV[1] * LINE_RANGE_FACTOR]
    : [];
  const bins = bandBins(
    ...extent([
      ...lineRangeKeV,
      ...bandsKeV.flatMap(([lo, hi]) => [lo, hi, lo / (1 + maxRedshift), hi / (1 + minRedshift)]),
    ]),
  );

  const weights = bandsKeV.flatMap(([lo, hi]) => bandWeights(bins, lo, hi));

  return parts.flatMap(({ prefix, node, isLine }) => {
    const unabsorbedNode = withoutAbsorbers(node, instances);
    const absorbed = weightedSums(fit, node, bins, samples, weights);
    const hasNoAbsorbers = JSON.stringify(unabsorbedNode) === JSON.stringify(node);
    const unabsorbed = hasNoAbsorbers ? absorbed : weightedSums(fit, unabsorbedNode, bins, samples, weights);
    const columns = bandsKeV.flatMap(([lo, hi], band): DerivedColumn[] => [
      ...Object.entries({ "": absorbed, unabsorbed_: unabsorbed }).flatMap(([kind, sums]) => [
        {
          name: `${prefix}${kind}flux_${lo}_${hi}`,
          unit: "erg/cm^2/s",
          values: sums[2 * band + 1].map((keV) => ERG_PER_KEV * keV),
        },
        { name: `${prefix}${kind}photon_flux_${lo}_${hi}`, unit: "photons/cm^2/s", values: sums[2 * band] },
      ]),
      ...(location
        ? [
            {
              name: `${prefix}luminosity_${lo}_${hi}`,
              unit: "erg/s",
              values: luminosities(fit, unabsorbedNode, bins, samples, [lo, hi], location),
            },
          ]
        : []),
    ]);
    // If a band is listed twice, keep its columns once.
    const distinct = [...new Map(columns.map((column) => [column.name, column])).values()];
    if (!isLine) return distinct;
    const values = new Float64Array(samples.length);
    forEachSpectrum(
      fit,
      [node, model],
      bins,
      samples,
      ([line, total], sample) => (values[sample] = equivalentWidthKeV(bins, line, total)),
    );
    return [...distinct, { name: `${prefix}equivalent_width`, unit: "keV", values }];
  });
}
