// Fluxes, luminosities and equivalent widths of one model, for each posterior sample.
import { extent, sum } from "../../numerics/arrays.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import { bandBins, ERG_PER_KEV } from "../models/band.js";
import { modelOf } from "../models/catalogue.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { sphereCm2 } from "./cosmology.js";
import { emittersIn, onlyEmitter, withoutAbsorbers } from "./model-parts.js";
import { forEachSpectrum } from "./sampled-spectra.js";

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

/** Photons and keV per cm² and second between two energies, on bins that are even in ln E. */
function inBand({ loKeV, hiKeV }: EnergyBins, spectrum: Float64Array, from: number, to: number): [number, number] {
  const perLog = loKeV.length / Math.log(hiKeV[hiKeV.length - 1] / loKeV[0]);
  const [start, end] = [from, to].map((energy) =>
    Math.min(Math.max(perLog * Math.log(energy / loKeV[0]), 0), loKeV.length),
  );
  let [photons, keV] = [0, 0];
  for (let bin = Math.floor(start); bin < end; bin++) {
    const own = spectrum[bin] * (bin >= start && bin + 1 <= end ? 1 : Math.min(end, bin + 1) - Math.max(start, bin));
    photons += own;
    keV += own * (loKeV[bin] + hiKeV[bin]);
  }
  return [photons, keV / 2];
}

function equivalentWidthKeV(bins: EnergyBins, line: Float64Array, total: Float64Array): number {
  let peak = 0;
  for (let bin = 1; bin < line.length; bin++)
    if (Math.abs(line[bin]) / bins.loKeV[bin] > Math.abs(line[peak]) / bins.loKeV[peak]) peak = bin;
  const centre = (bins.loKeV[peak] + bins.hiKeV[peak]) / 2;
  const [all, own] = [total, line].map(
    (spectrum) => inBand(bins, spectrum, centre * (1 - CONTINUUM_REACH), centre * (1 + CONTINUUM_REACH))[0],
  );
  return sum(line) === 0 ? 0 : (sum(line) * 2 * CONTINUUM_REACH * centre) / (all - own);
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
      ...{ prefix: `${instances[index].name}.`, isLine: modelOf(instances[index]).isLine },
      node: onlyEmitter(model, instances, index),
    })),
  ];
  const [nearest, farthest] = whereabouts ? extent(whereabouts.redshift) : [0, 0];
  const reach = parts.some(({ isLine }) => isLine) ? [fittedKeV[0] / LINE_REACH, fittedKeV[1] * LINE_REACH] : [];
  const bins = bandBins(
    ...extent([...reach, ...bandsKeV.flatMap(([lo, hi]) => [lo, hi, lo / (1 + farthest), hi / (1 + nearest)])]),
  );

  const columns = new Map<string, Column>();
  const valuesOf = (name: string, unit: string): Float64Array =>
    (columns.get(name) ?? columns.set(name, { name, unit, values: new Float64Array(samples.length) }).get(name)!)
      .values;
  const fills = parts.flatMap(
    ({ prefix, isLine }, part): ((spectra: readonly Float64Array[], sample: number) => void)[] => [
      ...bandsKeV.flatMap(([lo, hi]) => {
        const fluxes = ["", "unabsorbed_"].map((kind, side) => {
          const energy = valuesOf(`${prefix}${kind}flux_${lo}_${hi}`, "erg/cm^2/s");
          const photons = valuesOf(`${prefix}${kind}photon_flux_${lo}_${hi}`, "photons/cm^2/s");
          return (spectra: readonly Float64Array[], sample: number): void => {
            [photons[sample], energy[sample]] = inBand(bins, spectra[2 * part + side], lo, hi);
            energy[sample] *= ERG_PER_KEV;
          };
        });
        if (!whereabouts) return fluxes;
        const luminosity = valuesOf(`${prefix}luminosity_${lo}_${hi}`, "erg/s");
        return fluxes.concat((spectra, sample) => {
          const stretch = 1 + whereabouts.redshift[sample];
          const [, keV] = inBand(bins, spectra[2 * part + 1], lo / stretch, hi / stretch);
          luminosity[sample] = sphereCm2(whereabouts.distanceMpc[sample]) * ERG_PER_KEV * keV;
        });
      }),
      ...(isLine ? [valuesOf(`${prefix}equivalent_width`, "keV")] : []).map(
        (widths) => (spectra: readonly Float64Array[], sample: number) => {
          widths[sample] = equivalentWidthKeV(bins, spectra[2 * part], spectra[0]);
        },
      ),
    ],
  );
  const nodes = parts.flatMap(({ node }) => [node, withoutAbsorbers(node, instances)]);
  forEachSpectrum(fit, nodes, bins, samples, (spectra, sample) => fills.forEach((fill) => fill(spectra, sample)));
  return [...columns.values()];
}
