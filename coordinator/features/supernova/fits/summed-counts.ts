// Whether an epoch is a detection, and what it says if it is not. Both rest on its counts, summed over the fitted range.
import { InputError } from "../../../../shared/errors.js";
import { Notices } from "../../../../shared/notices.js";
import { sum } from "../../../../shared/numerics/arrays.js";
import { exactly, fromLimit, type Measurement } from "../../../../shared/supernova/measurement.js";
import { deriver } from "../../../../shared/xray/derived/derive.js";
import { type Brightness, brightnessOf } from "../../../../shared/xray/derived/upper-limit.js";
import { instancesIn } from "../../../../shared/xray/expressions/model-expression.js";
import { slotValuesAt } from "../../../../shared/xray/median-point.js";
import { modelOf } from "../../../../shared/xray/models/catalogue.js";
import { foldedModel } from "../../../../shared/xray/prediction.js";
import { SpectralProblem } from "../../../../shared/xray/spectral-problem.js";
import type { FitSpecification } from "../../../input/fit-specification.js";
import { type LoadedFit, loadFit } from "../../../input/load-fit.js";
import type { PlannedEpoch } from "../input/plan-epochs.js";

/** With fewer counts there is no spectrum to fit, however small the background. */
const MIN_COUNTS = 3;

export interface Limits {
  /** By slot. The norms that are free are limits, and the rest is the shape that they assume. */
  readonly parameters: readonly Measurement[];
  /** By the names of a fit's derived results. */
  derived(name: string): Measurement;
}

/** The slots of the source's norms that are free. */
export function freeNorms({ description: { instances, spectra, parameters }, rates }: LoadedFit): number[] {
  const used = spectra.slice(0, rates.length).flatMap(({ model }) => instancesIn(model));
  return used
    .flatMap((index) =>
      modelOf(instances[index]).kind === "additive" ? parameters.slotsOfInstance[index].at(-1)! : [],
    )
    .filter((slot) => parameters.free.includes(slot));
}

export class SummedCounts {
  /** Unlike those of the epoch's own fit, they say nothing of its bins. */
  readonly notices = new Notices();
  private readonly summed: LoadedFit;

  constructor(
    private readonly epoch: PlannedEpoch,
    private readonly credibility: number,
  ) {
    // It takes its parameters' values from the epoch's own fit, and has none of a background.
    const bare = { ...epoch.fit.file, parameters: undefined, variables: undefined, derived: undefined };
    this.summed = loadFit(bare as FitSpecification, {}, this.notices, "upper limit");
  }

  /** In sigma; Infinity if there are counts and no background. */
  significance(): number {
    return this.scaled(slotValuesAt(this.epoch.fit.description)).brightness.significance;
  }

  get hasEnough(): boolean {
    return sum(this.summed.rates.map(({ totalRate, exposureS }) => totalRate * exposureS)) > MIN_COUNTS - 0.5;
  }

  /** For a spectrum of the shape that these slot values give. */
  limits(shape: Float64Array): Limits {
    const { brightness, dark, bright } = this.scaled(shape);
    const { best, limit, statisticAt } = brightness;
    // Of counts that the user says are not the supernova's, any share may be.
    const least = this.epoch.isLimit ? best : 0;
    const between = (from: number, to: number): Measurement =>
      to > from
        ? fromLimit(
            from + limit * (to - from),
            (value) => -0.5 * statisticAt(Math.max(least, (value - from) / (to - from))),
          )
        : exactly(from);
    const columns = deriver(this.epoch.fit)([dark, bright]);
    return {
      parameters: Array.from(dark, (from, slot) => between(from, bright[slot])),
      derived(name) {
        const [from, to] = columns.find((own) => own.name === name)!.values;
        return between(from, to);
      },
    };
  }

  /** The slot values with the free norms at 0 and as they are, and the factor on those that the counts give. */
  private scaled(shape: Float64Array): { brightness: Brightness; dark: Float64Array; bright: Float64Array } {
    const { summed, epoch } = this;
    const { description } = epoch.fit;
    const norms = freeNorms(epoch.fit);
    const problem = new SpectralProblem({ ...description, spectra: [] });
    const [dark, bright] = [0, 1].map((factor) =>
      problem
        .slotValues(description.parameters.free.map((slot) => shape[slot] * (norms.includes(slot) ? factor : 1)))
        .slice(),
    );
    const places = summed.description.parameters.slots.map(({ name }) =>
      description.parameters.slots.findIndex((own) => own.name === name),
    );
    const predictions = summed.description.spectra.map((spectrum) => foldedModel(summed.description, spectrum));
    const [steady, all] = [dark, bright].map((values) =>
      predictions.map((own) => own.exact(Float64Array.from(places, (slot) => values[slot] ?? 0))[0]),
    );
    const counts = all.map((own, i) => own - steady[i]);
    if (!(sum(counts) > 0 && sum(counts) < Infinity))
      throw new InputError(
        "its model gives no counts that grow with its norm. Check the range, the column and the temperature.",
      );
    return { brightness: brightnessOf(summed, counts, this.credibility, steady), dark, bright };
  }
}
