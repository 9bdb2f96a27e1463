// The fluxes and luminosities of a whole model alone, summed in the kernel: for campaigns, which need them of every fit.
import { Kernel, UNIT_LANES } from "../../kernel/kernel.js";
import { concatenate, extent } from "../../numerics/arrays.js";
import type { Quadrature } from "../../numerics/quadrature.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import { bandBins, ERG_PER_KEV } from "../models/band.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { SourceModel } from "../source-model.js";
import { sphereCm2 } from "./cosmology.js";
import { type Column, fluxColumns, type FluxRequest } from "./fluxes.js";
import { withoutAbsorbers } from "./model-parts.js";
import { forEachBatch } from "./sampled-spectra.js";

type Deriver = (samples: readonly Float64Array[], request: FluxRequest) => Column[];

export const isTotalFlux = (name: string): boolean => /^(flux|unabsorbed_flux|luminosity)_/.test(name);

/** From photons in each bin to keV in each band. */
function energyRule({ loKeV, hiKeV }: EnergyBins, bandsKeV: readonly (readonly number[])[]): Quadrature {
  const weightsIn = ([from, to]: readonly number[]): Float64Array =>
    loKeV.map((lo, bin) => {
      const share = Math.log(Math.min(hiKeV[bin], to) / Math.max(lo, from)) / Math.log(hiKeV[bin] / lo);
      return (Math.max(0, share) * (lo + hiKeV[bin])) / 2;
    });
  const [first, count] = [0, loKeV.length].map((own) => new Int32Array(bandsKeV.length).fill(own));
  return { first, count, weights: concatenate(bandsKeV.map(weightsIn)) };
}

/** For samples that all have this redshift, or else none. */
function prepareAt(fit: ModelDescription, model: ModelNode, { bandsKeV }: FluxRequest, redshift?: number): Deriver {
  const inRestFrame = redshift === undefined ? [] : bandsKeV.map((band) => band.map((own) => own / (1 + redshift)));
  const bins = bandBins(...extent([...bandsKeV, ...inRestFrame].flat()));
  const kernel = new Kernel();
  const [absorbed, unabsorbed] = [
    { node: model, bands: bandsKeV },
    { node: withoutAbsorbers(model, fit.instances), bands: [...bandsKeV, ...inRestFrame] },
  ].map(({ node, bands }) => ({
    evaluate: new SourceModel(fit, node, bins).prepare(kernel),
    rule: kernel.quadrature(energyRule(bins, bands)),
  }));
  kernel.heap.seal();
  const places = bandsKeV.flatMap(([lo, hi], band) =>
    [
      { name: `flux_${lo}_${hi}`, unit: "erg/cm^2/s", side: 0, at: band },
      { name: `unabsorbed_flux_${lo}_${hi}`, unit: "erg/cm^2/s", side: 1, at: band },
      { name: `luminosity_${lo}_${hi}`, unit: "erg/s", side: 1, at: bandsKeV.length + band },
    ].slice(0, redshift === undefined ? 2 : 3),
  );
  return (samples, { whereabouts }) => {
    const columns = places.map(({ name, unit }) => ({ name, unit, values: new Float64Array(samples.length) }));
    kernel.heap.reset();
    forEachBatch(kernel, samples, (lanes, first, count) => {
      const keV = [absorbed, unabsorbed].map(({ evaluate, rule }) =>
        kernel.integrate(rule, evaluate(lanes), UNIT_LANES),
      );
      places.forEach(({ side, at }, k) => {
        for (let lane = 0; lane < count; lane++) {
          const area = at < bandsKeV.length ? 1 : sphereCm2(whereabouts!.distanceMpc[first + lane]);
          columns[k].values[first + lane] = area * ERG_PER_KEV * kernel.read(keV[side], at, lane);
        }
      });
    });
    return columns;
  };
}

/** Those of `fluxColumns` that are totals. The model stays prepared between calls, which must all have the same bands. */
export function totalFluxColumns(fit: ModelDescription, model: ModelNode): Deriver {
  let prepared: { redshift?: number; derive: Deriver } | undefined;
  return (samples, request) => {
    const [redshift, farthest] = request.whereabouts ? extent(request.whereabouts.redshift) : [];
    if (redshift === farthest) {
      if (!prepared || prepared.redshift !== redshift)
        prepared = { redshift, derive: prepareAt(fit, model, request, redshift) };
      const columns = prepared.derive(samples, request);
      if (columns.every(({ values }) => values.every(Number.isFinite))) return columns;
    }
    return fluxColumns(fit, model, samples, request).filter(({ name }) => isTotalFlux(name));
  };
}
