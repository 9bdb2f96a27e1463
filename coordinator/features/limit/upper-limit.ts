// How bright a source that was not detected can be.
import { InputError } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { deriver } from "../../../shared/xray/derived/derive.js";
import { brightnessOf } from "../../../shared/xray/derived/upper-limit.js";
import { instancesIn } from "../../../shared/xray/expressions/model-expression.js";
import { slotValuesAt } from "../../../shared/xray/median-point.js";
import { modelOf } from "../../../shared/xray/models/catalogue.js";
import { foldedModel } from "../../../shared/xray/prediction.js";
import type { FitInput } from "../../input/fit-specification.js";
import { loadFit } from "../../input/load-fit.js";
import { withDefaults } from "../../options/declaration.js";
import { requireValues } from "../fit/stated-values.js";
import { type LimitOptions, UPPER_LIMIT_OPTIONS } from "./options.js";
import type { UpperLimit } from "./results.js";

const DETECTION_SIGMAS = 3;
/** The derived results that grow with the source's brightness. */
const SCALING = /(^|\.)((unabsorbed_)?(photon_)?flux_|luminosity_|model_rate$)/;

export function findUpperLimit(input: FitInput, options: LimitOptions, notices: Notices): UpperLimit {
  const { credibility } = withDefaults(UPPER_LIMIT_OPTIONS, options);
  const fit = loadFit(input, options, notices, "upper limit");
  const { description, rates } = fit;
  if (description.images)
    throw new InputError(
      "a flux limit needs a spectrum. For an image, fit it and read the limit on ampl from the samples.",
    );
  const { slots, free, slotsOfInstance } = description.parameters;
  const predictions = description.spectra.map((spectrum) => foldedModel(description, spectrum));
  const countsAt = (values: Float64Array): number[] => predictions.map((own) => own.exact(values)[0]);
  const values = slotValuesAt(description);
  const modelCounts = countsAt(values);
  if (!modelCounts.every((counts) => counts >= 0 && counts < Infinity) || sum(modelCounts) === 0)
    throw new InputError(
      `the model gives ${modelCounts.join(" and ")} counts, which cannot be scaled. Give it a norm above 0, and a shape that reaches the range.`,
    );

  // A free parameter matters if it changes the flux that a count stands for.
  const derive = deriver(fit);
  const moved = free.map((_, k) =>
    slotValuesAt(
      description,
      Float64Array.from(free, (_slot, j) => (j === k ? 0.6 : 0.5)),
    ),
  );
  const columns = derive([values, ...moved]).filter(({ name }) => SCALING.test(name));
  const shaping = free.filter((_, k) => {
    const brighter = sum(countsAt(moved[k])) / sum(modelCounts);
    return columns.some(
      (own) => !(Math.abs(own.values[k + 1] - brighter * own.values[0]) <= 1e-4 * Math.abs(own.values[k + 1])),
    );
  });
  requireValues(fit, shaping, values, "a limit rests on the spectrum's shape, and", notices);

  const { limit, significance } = brightnessOf(fit, modelCounts, credibility);
  if (significance === Infinity) notices.note("There is no background, so all counts are taken to be the source's.");
  else if (significance >= DETECTION_SIGMAS)
    notices.warn(
      `The source is detected, at about ${significance.toFixed(1)} sigma. Fit it for a flux with an interval.`,
    );
  const isRescaled = description.instances.some(({ component }) => component === "cflux");
  const used = [...new Set(description.spectra.flatMap(({ model }) => instancesIn(model)))];
  const norms = used.flatMap((index) =>
    modelOf(description.instances[index]).kind === "additive" ? slotsOfInstance[index].at(-1)! : [],
  );
  const rows = [
    { name: "source_counts", unit: "counts", value: sum(modelCounts) },
    ...(isRescaled ? [] : norms).map((slot) => ({ ...slots[slot], value: values[slot] })),
    ...columns.map((own) => ({ ...own, value: own.values[0] })),
  ];
  const shape = used
    .flatMap((index) => slotsOfInstance[index])
    .filter((slot) => !norms.includes(slot) && (!free.includes(slot) || shaping.includes(slot)));
  return {
    credibility,
    counts: Number(sum(rates.map(({ totalRate, exposureS }) => totalRate * exposureS)).toPrecision(12)),
    background_counts: sum(rates.map(({ totalRate, netRate, exposureS }) => (totalRate - netRate) * exposureS)),
    significance,
    limits: Object.fromEntries(rows.map(({ name, value }) => [name, value * limit])),
    units: Object.fromEntries(rows.map(({ name, unit }) => [name, unit])),
    parameters: Object.fromEntries(shape.map((slot) => [slots[slot].name, values[slot]])),
  };
}
