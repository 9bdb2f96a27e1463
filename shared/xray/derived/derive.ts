// All that is worked out from a fit's samples after the run.
import { InputError, within } from "../../errors.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { columnSums } from "../../numerics/sparse-matrix.js";
import { parsePrior, quantileFunction } from "../../sampling/priors.js";
import { parseNumber } from "../../text.js";
import type { AssembledFit } from "../assembled-fit.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import type { FitFile } from "../fit-file.js";
import { countColumns } from "../images/image-counts.js";
import { findSlot } from "../parameters.js";
import { luminosityDistanceMpc } from "./cosmology.js";
import { type Column, fluxColumns, type FluxRequest, type Whereabouts } from "./fluxes.js";
import { weightedSums } from "./sampled-spectra.js";
import { totalFluxColumns } from "./total-fluxes.js";

/** Bins that are even in ln E cannot start at 0. */
const LOWEST_KEV = 1e-3;

type Source = (slotValues: Float64Array, rng?: Rng) => number;

/** A number, a distribution to draw from, or a parameter of the fit. */
function sourceOf(key: string, given: string | number | undefined, names: readonly string[]): Source | undefined {
  return within(key, (): Source | undefined => {
    if (given === undefined) return undefined;
    const number = parseNumber(String(given));
    if (number !== undefined) {
      if (!(number > 0 || (number === 0 && key === "redshift"))) throw new InputError(`${given} must be above 0.`);
      return () => number;
    }
    if (!String(given).includes("(")) {
      const slot = findSlot(String(given).replace(/^\s*=/, ""), names);
      return (values) => values[slot];
    }
    const prior = parsePrior(String(given), [0, Infinity]);
    if (prior.lower < 0) throw new InputError(`${given} reaches below 0. Raise its lower limit.`);
    const quantile = quantileFunction(prior);
    return (_, rng) => quantile(rng?.uniform() ?? 0.5);
  });
}

function numbered(kind: string, index: number, columns: Column[]): Column[] {
  return index === 0 ? columns : columns.map((column) => ({ ...column, name: `${kind}${index + 1}.${column.name}` }));
}

function fluxRequester(
  description: ModelDescription,
  file: FitFile,
  fittedKeV: readonly [number, number] = file.data[0].range ?? file.flux![0],
): (samples: readonly Float64Array[], seed?: number) => FluxRequest {
  const names = description.parameters.slots.map(({ name }) => name);
  const [redshiftOf, distanceOf] = (["redshift", "distance"] as const).map((key) => sourceOf(key, file[key], names));
  if (!distanceOf && parseNumber(String(file.redshift)) === 0)
    throw new InputError('redshift: 0 gives no distance. Give "distance" in Mpc.');
  const inRange = ([lo, hi]: readonly [number, number]): [number, number] => {
    if (hi > LOWEST_KEV) return [Math.max(lo, LOWEST_KEV), hi];
    throw new InputError(
      `fluxes are summed from ${LOWEST_KEV} keV up, and the band ${lo}-${hi} keV lies below. Give "flux" another.`,
    );
  };
  const bandsKeV = (file.flux ?? [file.data[0].range ?? fittedKeV]).map(inRange);

  return (samples, seed) => {
    const rng = seed === undefined ? undefined : new Rng(seed, Purpose.distance);
    const redshift = Float64Array.from(samples, (values) => redshiftOf?.(values, rng) ?? 0);
    const { H0, Omega_m } = file.cosmology ?? {};
    let last = { z: NaN, distanceMpc: NaN };
    const distanceAt = (z: number): number =>
      (last = z === last.z ? last : { z, distanceMpc: luminosityDistanceMpc(z, H0, Omega_m) }).distanceMpc;
    const whereabouts: Whereabouts | undefined = (redshiftOf ?? distanceOf) && {
      redshift,
      distanceMpc: redshift.map((z, i) => distanceOf?.(samples[i], rng) ?? distanceAt(z)),
    };
    return { bandsKeV, fittedKeV: inRange(fittedKeV), whereabouts };
  };
}

/**
 * Checks what the fit file asks for at once, and returns the function that works out one model's fluxes from samples
 * of all slots. Without a seed, a distribution gives its median. `fittedKeV` defaults to the first band.
 */
export function fluxDeriver(
  description: ModelDescription,
  file: FitFile,
  fittedKeV?: readonly [number, number],
): (model: ModelNode, samples: readonly Float64Array[], seed?: number) => Column[] {
  const requestFor = fluxRequester(description, file, fittedKeV);
  return (model, samples, seed) => fluxColumns(description, model, samples, requestFor(samples, seed));
}

export type TotalFluxes = (samples: readonly Float64Array[], seed?: number) => Column[];

/** The same for only the energy fluxes and luminosities of one whole model, and several times faster. */
export function totalFluxDeriver(description: ModelDescription, file: FitFile, model: ModelNode): TotalFluxes {
  const [requestFor, columnsOf] = [fluxRequester(description, file), totalFluxColumns(description, model)];
  return (samples, seed) => columnsOf(samples, requestFor(samples, seed));
}

/** The same for all the derived results of a fit. */
export function deriver(fit: AssembledFit): (samples: readonly Float64Array[], seed?: number) => Column[] {
  const { description, file, fittedKeV, rates } = fit;
  const { images } = description;
  if (images)
    return (samples) => images.flatMap((image, i) => numbered("image", i, countColumns(description, image, samples)));
  const fluxesOf = fluxDeriver(description, file, fittedKeV);

  return (samples, seed) => {
    const seen = new Set<string>();
    return rates.flatMap(({ exposureS, netRate, totalRate }, i): Column[] => {
      const { model, energies, response } = description.spectra[i];
      const isNew = !seen.has(JSON.stringify(model));
      seen.add(JSON.stringify(model));
      const fluxes = isNew ? fluxesOf(model, samples, seed) : [];
      const [modelRate] = weightedSums(description, model, energies, samples, [
        columnSums(response).map((own) => own / exposureS),
      ]);
      const constant = (name: string, unit: string, value: number): Column => ({
        name,
        unit,
        values: modelRate.map(() => value),
      });
      const [start, end] = fit.observations[i].source.mjd ?? [];
      return numbered("spectrum", i, [
        ...fluxes,
        { name: "model_rate", unit: "counts/s", values: modelRate },
        constant("net_rate", "counts/s", netRate),
        constant("total_rate", "counts/s", totalRate),
        ...(start === undefined
          ? []
          : [constant("obs_time", "MJD", (start + end!) / 2), constant("obs_time_err", "d", (end! - start) / 2)]),
      ]);
    });
  };
}
