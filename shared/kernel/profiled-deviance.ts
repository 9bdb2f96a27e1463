import type { Kernel, Lanes, Vector } from "./kernel.js";

const WORDS_PER_BIN = 10;

/** Stores the counts S > 0 and B, and the background's scale α, of each bin. It returns half the W statistic of a model. */
export function prepareProfiledDeviance(
  kernel: Kernel,
  counts: Float64Array,
  backgroundCounts: Float64Array,
  backgroundScale: Float64Array,
): (model: Vector) => Lanes {
  // Bins without background counts have a shorter formula. They come first, so that no loop has a branch.
  const bins = [...counts.keys()];
  const bare = bins.filter((bin) => backgroundCounts[bin] === 0);
  const { heap, primitives } = kernel;
  const data = heap.allocate(4 * WORDS_PER_BIN * bins.length);
  [...bare, ...bins.filter((bin) => backgroundCounts[bin] !== 0)].forEach((bin, place) => {
    const [source, background, alpha] = [counts[bin], backgroundCounts[bin], backgroundScale[bin]];
    // The kernel finds (1 + α) b for a bare bin, and twice that for any other.
    const shrink = (background === 0 ? 1 : 0.5) / (1 + alpha);
    const profile = [source + background, alpha, (1 + alpha) / alpha, shrink];
    const at = data / 4 + WORDS_PER_BIN * place;
    heap.i32[at] = bin;
    heap.f32.set([...profile, source, 1 / source, background, 1 / background, 4 * background], at + 1);
  });
  return (model) => {
    const scratch = kernel.vector(bins.length - bare.length).address;
    return kernel.sums((out) =>
      primitives.profiledDeviance(out, scratch, model.address, data, bare.length, bins.length),
    );
  };
}
