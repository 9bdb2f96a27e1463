// Evaluates a model for many posterior samples, in batches on the kernel.
import { Kernel, LANES, type Lanes } from "../../kernel/kernel.js";
import { sum } from "../../numerics/arrays.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { SourceModel } from "../source-model.js";

/**
 * Seals the kernel's heap, and calls `visit` for each batch of samples. A batch holds `count` samples from the index
 * `first` on, one in each lane. Spare lanes of the last batch repeat the last sample.
 */
export function forEachBatch(
  kernel: Kernel,
  samples: readonly Float64Array[],
  visit: (lanes: readonly Lanes[], first: number, count: number) => void,
): void {
  kernel.heap.seal();
  const lanes = Array.from(samples[0] ?? [], () => new Float64Array(LANES));
  for (let first = 0; first < samples.length; first += LANES) {
    for (let lane = 0; lane < LANES; lane++) {
      const values = samples[Math.min(first + lane, samples.length - 1)];
      for (let slot = 0; slot < lanes.length; slot++) lanes[slot][lane] = values[slot];
    }
    kernel.heap.reset();
    visit(lanes, first, Math.min(LANES, samples.length - first));
  }
}

/**
 * Calls `visit` for each sample, with the photons/cm²/s in each bin for each of the models. The spectra come from the
 * kernel, or from float64 if the kernel overflows. The arrays are overwritten for the next sample.
 */
export function forEachSpectrum(
  fit: ModelDescription,
  models: readonly ModelNode[],
  bins: EnergyBins,
  samples: readonly Float64Array[],
  visit: (spectra: readonly Float64Array[], sample: number) => void,
): void {
  const kernel = new Kernel();
  const sources = models.map((model) => new SourceModel(fit, model, bins));
  const prepared = sources.map((source) => source.prepare(kernel));
  const spectra = models.map(() => new Float64Array(bins.loKeV.length));
  forEachBatch(kernel, samples, (lanes, first, count) => {
    const vectors = prepared.map((evaluate) => evaluate(lanes));
    for (let lane = 0; lane < count; lane++) {
      spectra.forEach((spectrum, i) => {
        if (!Number.isFinite(kernel.readLane(vectors[i], lane, spectrum)))
          spectrum.set(sources[i].exact(samples[first + lane]));
      });
      visit(spectra, first + lane);
    }
  });
}

/**
 * The kernel's sum drops values under 2e-20, which a faint component can have. So spectra are multiplied by this power
 * of two before the sum, and divided by it afterwards.
 */
const UNDERFLOW_SCALE: Lanes = new Float64Array(LANES).fill(2 ** 50);

/**
 * Σ weight × photons/cm²/s over the bins, for each list of weights and each sample. The sums are taken in the kernel,
 * so this is faster than `forEachSpectrum`.
 */
export function weightedSums(
  fit: ModelDescription,
  model: ModelNode,
  bins: EnergyBins,
  samples: readonly Float64Array[],
  weights: readonly Float64Array[],
): Float64Array[] {
  const kernel = new Kernel();
  const source = new SourceModel(fit, model, bins);
  const evaluate = source.prepare(kernel);
  const grids = weights.map((binWeights) => kernel.grid(binWeights));
  const totals = weights.map(() => new Float64Array(samples.length));
  forEachBatch(kernel, samples, (lanes, first, count) => {
    const spectrum = kernel.affine(evaluate(lanes), UNDERFLOW_SCALE);
    grids.forEach((grid, k) => {
      const { sums, total } = kernel.weightedSum(spectrum, grid);
      for (let lane = 0; lane < count; lane++) {
        totals[k][first + lane] = Number.isFinite(sums[lane] + total[lane])
          ? sums[lane] / UNDERFLOW_SCALE[lane]
          : sum(source.exact(samples[first + lane]).map((photons, bin) => photons * weights[k][bin]));
      }
    });
  });
  return totals;
}
