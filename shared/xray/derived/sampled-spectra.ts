import { Kernel, LANES, type Lanes } from "../../kernel/kernel.js";
import { sum } from "../../numerics/arrays.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import type { EnergyBins } from "../ogip/extensions.js";
import { SourceModel } from "../source-model.js";

/** Seals the kernel's heap, and shows `visit` the samples from `first` on, as lanes. Spare lanes repeat the last one. */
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
 * Shows `visit` the photons/cm²/s in each bin under each of the models, for each sample of slot values in turn. They
 * come from the kernel, or from float64 where that overflows. The arrays are used again.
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

/** The kernel's sum drops values under 2e-20, which a faint component can have. */
const LIFT: Lanes = new Float64Array(LANES).fill(2 ** 50);

/** For each list of weights and each sample, Σ weight × the photons/cm²/s in each bin. It stays on the kernel, and so is quicker. */
export function weightedSums(
  fit: ModelDescription,
  model: ModelNode,
  bins: EnergyBins,
  samples: readonly Float64Array[],
  weights: readonly Float64Array[],
): Float64Array[] {
  const [kernel, source] = [new Kernel(), new SourceModel(fit, model, bins)];
  const [evaluate, grids] = [source.prepare(kernel), weights.map((own) => kernel.grid(own))];
  const totals = weights.map(() => new Float64Array(samples.length));
  forEachBatch(kernel, samples, (lanes, first, count) => {
    const spectrum = kernel.affine(evaluate(lanes), LIFT);
    grids.forEach((grid, k) => {
      const { sums, total } = kernel.weightedSum(spectrum, grid);
      for (let lane = 0; lane < count; lane++) {
        totals[k][first + lane] = Number.isFinite(sums[lane] + total[lane])
          ? sums[lane] / LIFT[lane]
          : sum(source.exact(samples[first + lane]).map((photons, bin) => photons * weights[k][bin]));
      }
    });
  });
  return totals;
}
