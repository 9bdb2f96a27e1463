// Lists the inputs of a fit for the run's record. The names of the parts are stored, so they must not change.
import type { Observation } from "../../shared/xray/data/observation.js";
import { FIT_DEFAULTS } from "../../shared/xray/fit-defaults.js";
import type { ProblemPart } from "../store/run-record.js";
import type { LoadedFit } from "./load-fit.js";

/** Every file that an observation may have, under the name that a run's record uses for it. */
export function filesOfObservation(
  observation: Observation,
): Record<string, { file: string; sha256: string } | undefined> {
  return {
    data: observation.source,
    background: observation.background,
    response: observation.rmf,
    "effective area": observation.arf,
    ...Object.fromEntries(
      (observation.furtherResponses ?? []).flatMap(({ rmf, arf }, i) => [
        [`response ${i + 2}`, rmf],
        [`effective area ${i + 2}`, arf],
      ]),
    ),
    correction: observation.source.correction,
    "background model's response": observation.backgroundResponse?.rmf,
    "background model's effective area": observation.backgroundResponse?.arf,
    "background model's template": observation.backgroundTemplate,
  };
}

/**
 * The inputs of a fit one by one, so that a resume can say which has changed. `file` must have every default filled in.
 */
export function problemPartsOf({
  file,
  observations,
  images,
  modelFiles,
}: Pick<LoadedFit, "file" | "observations" | "images" | "modelFiles">): Record<string, ProblemPart> {
  const parts: Record<string, ProblemPart> = {};
  const textPart = (value: unknown): ProblemPart => ({ text: String(value ?? "").replace(/\s+/g, "") });
  observations.forEach((observation, i) => {
    const entry = file.data[i];
    const settings = {
      range: entry.range?.join(":"),
      "ignored bins": entry.ignore?.trim().replace(/\s+/g, ","),
      grouping: entry.grouping ?? FIT_DEFAULTS.grouping,
      quality: entry.quality ?? FIT_DEFAULTS.quality,
      statistic: entry.statistic,
      model: entry.model ?? file.model,
      ...(entry.background_model && { "background model": Object.values(entry.background_model).join(",") }),
    };
    for (const [name, input] of Object.entries(filesOfObservation(observation)))
      if (input) parts[`the ${name} file of spectrum ${i + 1}`] = { sha256: input.sha256, file: input.file };
    for (const [name, value] of Object.entries(settings)) parts[`the ${name} of spectrum ${i + 1}`] = textPart(value);
  });
  images.forEach((observation, i) => {
    const { statistic, coordinates = FIT_DEFAULTS.coordinates, psf_centre: centre, model = file.model } = file.data[i];
    for (const name of ["image", "psf", "mask"] as const) {
      const input = observation[name];
      if (input)
        parts[`the ${name === "image" ? "data" : name} of image ${i + 1}`] = { sha256: input.sha256, file: input.file };
    }
    for (const [name, value] of Object.entries({ statistic, coordinates, "PSF centre": centre, model }))
      parts[`the ${name} of image ${i + 1}`] = textPart(value);
  });
  modelFiles.forEach((modelFile, i) => (parts[`model file ${i + 1}`] = modelFile));
  parts["the abundance set"] = textPart(file.abundances);
  for (const [name, value] of Object.entries({ ...file.variables, ...file.parameters, ...file.derived }))
    parts[name] = textPart(value);
  return parts;
}
