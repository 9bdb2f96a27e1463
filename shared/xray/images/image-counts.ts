import { Kernel } from "../../kernel/kernel.js";
import type { Column } from "../derived/fluxes.js";
import { onlyEmitter } from "../derived/model-parts.js";
import { forEachBatch } from "../derived/sampled-spectra.js";
import { instancesIn } from "../expressions/model-expression.js";
import type { FitDescription, FittedImage } from "../fit-description.js";
import { SourceModel } from "../source-model.js";
import { sharesIn } from "./image-prediction.js";

/** For each sample, the model's counts in the fitted pixels: in all, and of each instance if there are several. */
export function countColumns(fit: FitDescription, image: FittedImage, samples: readonly Float64Array[]): Column[] {
  const emitters = [...new Set(instancesIn(image.model))];
  const kernel = new Kernel();
  const shares = sharesIn(image, [...image.filled, ...image.empty]);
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
          : model.exact(samples[first + lane]).reduce((total, own, pixel) => total + own * shares[pixel], 0);
    }
  });
  const columns = parts.map(({ column }) => column);
  const values = Float64Array.from(samples, (_, i) => columns.reduce((total, own) => total + own.values[i], 0));
  return [{ name: "counts", unit: "counts", values }, ...(columns.length > 1 ? columns : [])];
}
