// The counts that a model gives in an image: in each pixel that has counts, and in all the empty ones together.
import { UNIT_LANES } from "../../kernel/kernel.js";
import type { FitDescription, FittedImage } from "../fit-description.js";
import type { Prediction } from "../prediction.js";
import { SourceModel } from "../source-model.js";

/** The model convolved with the PSF, at each of `places`, which are indices into the model's grid. */
function convolveWithPsf(
  { psf: { offsets, weights } }: FittedImage,
  model: Float64Array,
  places: Int32Array,
): Float64Array {
  const counts = new Float64Array(places.length);
  for (let i = 0; i < places.length; i++) {
    let total = 0;
    for (let tap = 0, place = places[i]; tap < offsets.length; tap++)
      total += weights[tap] * model[place + offsets[tap]];
    counts[i] = total;
  }
  return counts;
}

/** For each pixel of the model's grid, the counts that a value of 1 there contributes to all of `places` together. */
export function pixelContributions(
  { grid, psf: { offsets, weights } }: FittedImage,
  places: Iterable<number>,
): Float64Array {
  const shares = new Float64Array(grid.width * grid.height);
  for (const place of places)
    for (let tap = 0; tap < offsets.length; tap++) shares[place + offsets[tap]] += weights[tap];
  return shares;
}

/** The prediction has one bin for each pixel with counts and a last bin for the rest, which are the rows of cstat. */
export function imagePrediction(fit: FitDescription, image: FittedImage): Prediction {
  const { filled, psf } = image;
  const model = new SourceModel(fit, image.model, image.grid);
  let shares: Float64Array | undefined;
  const sharesInEmptyPixels = (): Float64Array => (shares ??= pixelContributions(image, image.empty));
  return {
    bins: filled.length + 1,
    exact(values) {
      const unblurred = model.exact(values);
      const weights = sharesInEmptyPixels();
      const counts = new Float64Array(filled.length + 1);
      counts.set(convolveWithPsf(image, unblurred, filled));
      let total = 0;
      for (let pixel = 0; pixel < unblurred.length; pixel++) total += unblurred[pixel] * weights[pixel];
      counts[filled.length] = total;
      return counts;
    },
    prepare(kernel) {
      const evaluate = model.prepare(kernel);
      const weights = kernel.grid(sharesInEmptyPixels());
      const blur = kernel.prepareBlur(filled, psf.offsets, psf.weights);
      return (lanes) => {
        const unblurred = evaluate(lanes);
        const { sums, minimum: least, total } = kernel.weightedSum(unblurred, weights);
        const rows = blur(unblurred);
        UNIT_LANES.forEach((_, lane) => kernel.write(rows, filled.length, lane, sums[lane]));
        return { rows, minInput: least, total };
      };
    },
  };
}
