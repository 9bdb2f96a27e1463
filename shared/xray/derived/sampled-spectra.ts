import { Kernel, LANES } from "../../kernel/kernel.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { FitDescription } from "../fit-description.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { SourceModel } from "../source-model.js";

/**
 * Shows `visit` the photons/cm²/s in each bin under each of the models, for each sample of slot values in turn. They
 * come from the kernel, or from float64 where that overflows. The arrays are used again.
 */
export function forEachSpectrum(
  fit: FitDescription,
  models: readonly ModelNode[],
  bins: EnergyBins,
  samples: readonly Float64Array[],
  visit: (spectra: readonly Float64Array[], sample: number) => void,
): void {
  const kernel = new Kernel();
  const sources = models.map((model) => new SourceModel(fit, model, bins));
  const prepared = sources.map((source) => source.prepare(kernel));
  kernel.heap.seal();
  const lanes = fit.parameters.slots.map(() => new Float64Array(LANES));
  const spectra = models.map(() => new Float64Array(bins.loKeV.length));
  for (let first = 0; first < samples.length; first += LANES) {
    for (let lane = 0; lane < LANES; lane++)
      samples[Math.min(first + lane, samples.length - 1)].forEach((value, slot) => (lanes[slot][lane] = value));
    kernel.heap.reset();
    const vectors = prepared.map((evaluate) => evaluate(lanes));
    for (let sample = first; sample < Math.min(first + LANES, samples.length); sample++) {
      spectra.forEach((spectrum, i) => {
        if (!Number.isFinite(kernel.readLane(vectors[i], sample - first, spectrum)))
          spectrum.set(sources[i].exact(samples[sample]));
      });
      visit(spectra, sample);
    }
  }
}
