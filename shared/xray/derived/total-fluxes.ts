// A fast path for the fluxes and luminosities of a whole model, without those of its components. The sums are taken in
// the kernel. Campaigns use this path, because they need these values for every fit.
import { Kernel, UNIT_LANES } from "../../kernel/kernel.js";
import { concatenate, extent } from "../../numerics/arrays.js";
import type { Quadrature } from "../../numerics/quadrature.js";
import { sphereAreaCm2 } from "../cosmology.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import { bandBins, ERG_PER_KEV } from "../models/band.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { SourceModel } from "../source-model.js";
import { type DerivedColumn, fluxColumns, type FluxRequest } from "./fluxes.js";
import { withoutAbsorbers } from "./model-parts.js";
import { forEachBatch } from "./sampled-spectra.js";

type Deriver = (samples: readonly Float64Array[], request: FluxRequest) => DerivedColumn[];

export const isTotalFlux = (name: string): boolean => /^(flux|unabsorbed_flux|luminosity)_/.test(name);

/** The quadrature that turns the photon flux in each bin into the energy flux in each band, in keV/cm²/s. */
function energyRule({ loKeV, hiKeV }: EnergyBins, bandsKeV: readonly (readonly number[])[]): Quadrature {
  const weightsIn = ([from, to]: readonly number[]): Float64Array =>
    loKeV.map((lo, bin) => {
      const share = Math.log(Math.min(hiKeV[bin], to) / Math.max(lo, from)) / Math.log(hiKeV[bin] / lo);
      return (Math.max(0, share) * (lo + hiKeV[bin])) / 2;
    });
  const first = new Int32Array(bandsKeV.length);
  const count = new Int32Array(bandsKeV.length).fill(loKeV.length);
  return { first, count, weights: concatenate(bandsKeV.map(weightsIn)) };
}

/** Prepares the kernel for samples that all have this redshift. Without a redshift there are no luminosities. */
function prepareAtRedshift(
  fit: ModelDescription,
  model: ModelNode,
  { bandsKeV }: FluxRequest,
  redshift?: number,
): Deriver {
  const inRestFrame =
    redshift === undefined ? [] : bandsKeV.map((band) => band.map((energy) => energy / (1 + redshift)));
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
  const outputs = bandsKeV.flatMap(([lo, hi], band) =>
    [
      { name: `flux_${lo}_${hi}`, unit: "erg/cm^2/s", isAbsorbed: true, bandIndex: band },
      { name: `unabsorbed_flux_${lo}_${hi}`, unit: "erg/cm^2/s", isAbsorbed: false, bandIndex: band },
      { name: `luminosity_${lo}_${hi}`, unit: "erg/s", isAbsorbed: false, bandIndex: bandsKeV.length + band },
    ].slice(0, redshift === undefined ? 2 : 3),
  );
  return (samples, { location }) => {
    const columns = outputs.map(({ name, unit }) => ({ name, unit, values: new Float64Array(samples.length) }));
    kernel.heap.reset();
    forEachBatch(kernel, samples, (lanes, first, count) => {
      const [absorbedKeV, unabsorbedKeV] = [absorbed, unabsorbed].map(({ evaluate, rule }) =>
        kernel.integrate(rule, evaluate(lanes), UNIT_LANES),
      );
      outputs.forEach(({ isAbsorbed, bandIndex }, k) => {
        const fluxesKeV = isAbsorbed ? absorbedKeV : unabsorbedKeV;
        for (let lane = 0; lane < count; lane++) {
          // The rest-frame bands follow the observed ones, and give luminosities.
          const area = bandIndex < bandsKeV.length ? 1 : sphereAreaCm2(location!.distanceMpc[first + lane]);
          columns[k].values[first + lane] = area * ERG_PER_KEV * kernel.read(fluxesKeV, bandIndex, lane);
        }
      });
    });
    return columns;
  };
}

/**
 * Returns a function that gives those columns of `fluxColumns` that `isTotalFlux` accepts. The model stays prepared
 * between calls, so every call must ask for the same bands.
 */
export function totalFluxColumns(fit: ModelDescription, model: ModelNode): Deriver {
  let prepared: { redshift?: number; derive: Deriver } | undefined;
  return (samples, request) => {
    const [redshift, maxRedshift] = request.location ? extent(request.location.redshift) : [];
    if (redshift === maxRedshift) {
      if (!prepared || prepared.redshift !== redshift)
        prepared = { redshift, derive: prepareAtRedshift(fit, model, request, redshift) };
      const columns = prepared.derive(samples, request);
      if (columns.every(({ values }) => values.every(Number.isFinite))) return columns;
    }
    return fluxColumns(fit, model, samples, request).filter(({ name }) => isTotalFlux(name));
  };
}
