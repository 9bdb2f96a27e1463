import { Kernel } from "../../kernel/kernel.js";
import { instancesIn } from "../expressions/model-expression.js";
import type { FitDescription, FittedImage } from "../fit-description.js";
import { pixelContributions } from "../images/image-prediction.js";
import { SourceModel } from "../source-model.js";
import type { DerivedColumn } from "./fluxes.js";
import { onlyEmitter } from "./model-parts.js";
import { forEachBatch } from "./sampled-spectra.js";

/** The model's counts in the fitted pixels for each sample: the total, and each instance's if there are several. */
export function countColumns(
  fit: FitDescription,
  image: FittedImage,
  samples: readonly Float64Array[],
): DerivedColumn[] {
  const emitters = [...new Set(instancesIn(image.model))];
  const kernel = new Kernel();
  const shares = pixelContributions(image, [...image.filled, ...image.empty]);
  const weights = kernel.grid(shares);
  const parts = emitters.map((index) => {
    const model = new SourceModel(fit, onlyEmitter(image.model, fit.instances, index), image.grid);
    const column = {
      name: `${fit.instances[index].name}.counts`,
      unit: "counts",
      values: new Float64Array(samples.length),
    };
    return { model, column, evaluate: model.prepare(kernel) };
  });
  forEachBatch(kernel, samples, (lanes, first, count) => {
    for (const { model, column, evaluate } of parts) {
      const { sums } = kernel.weightedSum(evaluate(lanes), weights);
      for (let lane = 0; lane < count; lane++)
        column.values[first + lane] = Number.isFinite(sums[lane])
          ? sums[lane]
          : model
              .exact(samples[first + lane])
              .reduce((total, brightness, pixel) => total + brightness * shares[pixel], 0);
    }
  });
  const columns = parts.map(({ column }) => column);
  const values = Float64Array.from(samples, (_, i) => columns.reduce((total, column) => total + column.values[i], 0));
  return [{ name: "counts", unit: "counts", values }, ...(columns.length > 1 ? columns : [])];
}
