// Fluxes, luminosities and equivalent widths of one model, for each posterior sample.
import { extent, sum } from "../../numerics/arrays.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import { bandBins, ERG_PER_KEV } from "../models/band.js";
import { modelOf } from "../models/catalogue.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { sphereCm2 } from "./cosmology.js";
import { emittersIn, onlyEmitter, withoutAbsorbers } from "./model-parts.js";
import { forEachSpectrum, weightedSums } from "./sampled-spectra.js";

/** A line is summed this far beyond the fitted energies, and its continuum this near to its peak, as in XSPEC. */
const [LINE_REACH, CONTINUUM_REACH] = [2, 0.05];

export interface Column {
  readonly name: string;
  readonly unit: string;
  readonly values: Float64Array;
}

/** For each sample. */
export interface Whereabouts {
  readonly redshift: Float64Array;
  readonly distanceMpc: Float64Array;
}

export interface FluxRequest {
  readonly bandsKeV: readonly (readonly [number, number])[];
  readonly fittedKeV: readonly [number, number];
  readonly whereabouts?: Whereabouts;
}

/** Where two energies lie among bins that are even in ln E, counted in bins. */
function placesOf({ loKeV, hiKeV }: EnergyBins, fromKeV: number, toKeV: number): number[] {
  const perLog = loKeV.length / Math.log(hiKeV[hiKeV.length - 1] / loKeV[0]);
  return [fromKeV, toKeV].map((energy) => Math.min(Math.max(perLog * Math.log(energy / loKeV[0]), 0), loKeV.length));
}

const shareWithin = (bin: number, start: number, end: number): number =>
  Math.max(0, Math.min(end, bin + 1) - Math.max(start, bin));

/** The weights that give photons, and keV, between two energies. */
function bandWeights(bins: EnergyBins, fromKeV: number, toKeV: number): Float64Array[] {
  const [start, end] = placesOf(bins, fromKeV, toKeV);
  const shares = bins.loKeV.map((_, bin) => shareWithin(bin, start, end));
  return [shares, shares.map((share, bin) => (share * (bins.loKeV[bin] + bins.hiKeV[bin])) / 2)];
}

/** Photons and keV per cm² and second between two energies. */
function inBand(bins: EnergyBins, spectrum: Float64Array, fromKeV: number, toKeV: number): [number, number] {
  const [start, end] = placesOf(bins, fromKeV, toKeV);
  let photons = 0;
  let keV = 0;
  for (let bin = Math.floor(start); bin < end; bin++) {
    const own = spectrum[bin] * shareWithin(bin, start, end);
    photons += own;
    keV += own * (bins.loKeV[bin] + bins.hiKeV[bin]);
  }
  return [photons, keV / 2];
}

/** In erg/s, in a band of the rest frame. */
function luminosities(
  fit: ModelDescription,
  model: ModelNode,
  bins: EnergyBins,
  samples: readonly Float64Array[],
  [lo, hi]: readonly number[],
  { redshift, distanceMpc }: Whereabouts,
): Float64Array {
  const [nearest, farthest] = extent(redshift);
  const isFixed = nearest === farthest;
  const [keV] = isFixed
    ? weightedSums(fit, model, bins, samples, bandWeights(bins, lo / (1 + nearest), hi / (1 + nearest)).slice(1))
    : [new Float64Array(samples.length)];
  if (!isFixed)
    forEachSpectrum(fit, [model], bins, samples, ([spectrum], sample) => {
      keV[sample] = inBand(bins, spectrum, lo / (1 + redshift[sample]), hi / (1 + redshift[sample]))[1];
    });
  return keV.map((own, sample) => sphereCm2(distanceMpc[sample]) * ERG_PER_KEV * own);
}

function equivalentWidthKeV(bins: EnergyBins, line: Float64Array, total: Float64Array): number {
  let peak = 0;
  for (let bin = 1; bin < line.length; bin++)
    if (line[bin] !== 0 && Math.abs(line[bin]) * bins.loKeV[peak] > Math.abs(line[peak]) * bins.loKeV[bin]) peak = bin;
  const centre = (bins.loKeV[peak] + bins.hiKeV[peak]) / 2;
  const [all, own] = [total, line].map(
    (spectrum) => inBand(bins, spectrum, centre * (1 - CONTINUUM_REACH), centre * (1 + CONTINUUM_REACH))[0],
  );
  const photons = sum(line);
  return photons === 0 ? 0 : (photons * 2 * CONTINUUM_REACH * centre) / (all - own);
}

export function fluxColumns(
  fit: ModelDescription,
  model: ModelNode,
  samples: readonly Float64Array[],
  request: FluxRequest,
): Column[] {
  const { instances } = fit;
  const { bandsKeV, fittedKeV, whereabouts } = request;
  const emitters = emittersIn(model, instances);
  const parts = [
    { prefix: "", node: model, isLine: false },
    ...(emitters.length > 1 ? emitters : []).map((index) => ({
      prefix: `${instances[index].name}.`,
      isLine: modelOf(instances[index]).isLine,
      node: onlyEmitter(model, instances, index),
    })),
  ];
  const [nearest, farthest] = whereabouts ? extent(whereabouts.redshift) : [0, 0];
  const reach = parts.some(({ isLine }) => isLine) ? [fittedKeV[0] / LINE_REACH, fittedKeV[1] * LINE_REACH] : [];
  const bins = bandBins(
    ...extent([...reach, ...bandsKeV.flatMap(([lo, hi]) => [lo, hi, lo / (1 + farthest), hi / (1 + nearest)])]),
  );

  const weights = bandsKeV.flatMap(([lo, hi]) => bandWeights(bins, lo, hi));

  return parts.flatMap(({ prefix, node, isLine }) => {
    const bare = withoutAbsorbers(node, instances);
    const absorbed = weightedSums(fit, node, bins, samples, weights);
    const isBare = JSON.stringify(bare) === JSON.stringify(node);
    const unabsorbed = isBare ? absorbed : weightedSums(fit, bare, bins, samples, weights);
    const columns = bandsKeV.flatMap(([lo, hi], band): Column[] => [
      ...Object.entries({ "": absorbed, unabsorbed_: unabsorbed }).flatMap(([kind, sums]) => [
        {
          name: `${prefix}${kind}flux_${lo}_${hi}`,
          unit: "erg/cm^2/s",
          values: sums[2 * band + 1].map((keV) => ERG_PER_KEV * keV),
        },
        { name: `${prefix}${kind}photon_flux_${lo}_${hi}`, unit: "photons/cm^2/s", values: sums[2 * band] },
      ]),
      ...(whereabouts
        ? [
            {
              name: `${prefix}luminosity_${lo}_${hi}`,
              unit: "erg/s",
              values: luminosities(fit, bare, bins, samples, [lo, hi], whereabouts),
            },
          ]
        : []),
    ]);
    // A band that is given twice has its columns once.
    const distinct = [...new Map(columns.map((own) => [own.name, own])).values()];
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
