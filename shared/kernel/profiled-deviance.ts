import type { Kernel, Lanes, Vector } from "./kernel.js";

/** The 32-bit fields of one row of data. assembly/statistics.ts and native/statistics.h name them. */
const WORDS_PER_BIN = 10;

/**
 * Stores each bin's source counts S > 0, background counts B and background scale α. Returns a function that gives half
 * the W statistic of a model.
 */
export function prepareProfiledDeviance(
  kernel: Kernel,
  counts: Float64Array,
  backgroundCounts: Float64Array,
  backgroundScale: Float64Array,
): (model: Vector) => Lanes {
  // Bins without background counts have a shorter formula. They come first, so that no loop has a branch.
  const bins = [...counts.keys()];
  const withoutBackground = bins.filter((bin) => backgroundCounts[bin] === 0);
  const withBackground = bins.filter((bin) => backgroundCounts[bin] !== 0);
  const { heap, primitives } = kernel;
  const data = heap.allocate(4 * WORDS_PER_BIN * bins.length);
  [...withoutBackground, ...withBackground].forEach((bin, place) => {
    const source = counts[bin];
    const background = backgroundCounts[bin];
    const alpha = backgroundScale[bin];
    // For the best background b, the kernel finds (1 + α) b if B = 0, and 2 (1 + α) b otherwise. This factor gives b.
    const backgroundFactor = (background === 0 ? 1 : 0.5) / (1 + alpha);
    const profile = [source + background, alpha, (1 + alpha) / alpha, backgroundFactor];
    const at = data / 4 + WORDS_PER_BIN * place;
    heap.i32[at] = bin;
    heap.f32.set([...profile, source, 1 / source, background, 1 / background, 4 * background], at + 1);
  });
  return (model) => {
    const scratch = kernel.vector(withBackground.length).address;
    return kernel.sums((out) =>
      primitives.profiledDeviance(out, scratch, model.address, data, withoutBackground.length, bins.length),
    );
  };
}
