// Joins a fit file's data, models and parameters.
import { InputError } from "../errors.js";
import type { Notices } from "../notices.js";
import type { AssembledFit } from "./assembled-fit.js";
import { withAutomaticBackgrounds } from "./backgrounds/choose.js";
import { withDefaultTreatment } from "./backgrounds/default-treatment.js";
import { dataScalesOf } from "./data-scales.js";
import { fittedSpectra, prepareEntries } from "./data/fitted-spectra.js";
import type { Observation } from "./data/observation.js";
import type { ModelSources } from "./expressions/model-expression.js";
import type { DataEntry, FitFile } from "./fit-file.js";
import { warnOfLikelyMistakes } from "./fit-warnings.js";
import { type ImageObservation, prepareImage } from "./images/prepare-image.js";
import type { Setting } from "./parameters.js";
import { type ParsedModels, parseModels, planModels } from "./plan-models.js";
import { withSlicedTables } from "./sliced-tables.js";

/** Functions that read the files which a fit file names. The caller supplies them, as this folder opens no files. */
export interface FitSources extends ModelSources {
  observe(entry: DataEntry): Observation;
  observeImage(entry: DataEntry): ImageObservation;
}

/**
 * For a best fit, priors give only the parameters' limits. For an upper limit, each spectrum is summed into one bin.
 */
export type FitPurpose = "posterior" | "best fit" | "upper limit";

interface FitRequest {
  readonly file: FitFile;
  readonly overrides: readonly Setting[];
  readonly sources: FitSources;
  readonly purpose: FitPurpose;
}

const IMAGE_KEYS = ["psf", "psf_centre", "mask", "coordinates"] as const;
const SPECTRUM_KEYS = [
  "rmf",
  "arf",
  "background",
  "background_model",
  "correction",
  "range",
  "ignore",
  "grouping",
  "quality",
] as const;

/** Refuses a key for spectra in a fit of images, and the reverse. */
function checkKeysSuitModel(file: FitFile, areForImages: boolean): void {
  const misplacedKeys = [
    ...(areForImages ? SPECTRUM_KEYS : IMAGE_KEYS).filter((key) => file.data.some((entry) => entry[key] !== undefined)),
    ...(["flux", "distance", "redshift"] as const).filter((key) => areForImages && file[key] !== undefined),
  ];
  if (misplacedKeys.length > 0)
    throw new InputError(
      `"${misplacedKeys[0]}" has no meaning with a model of ${areForImages ? "images" : "spectra"}. Remove it, or change the model.`,
    );
}

function assembleImages(
  { file, overrides, sources, purpose }: FitRequest,
  parsed: ParsedModels,
  notices: Notices,
): AssembledFit {
  const images = file.data.map(sources.observeImage);
  const prepared = file.data.map((entry, i) =>
    prepareImage(images[i], entry, entry.statistic ?? file.statistic, notices),
  );
  const scales = { fittedKeV: [0, 0], image: prepared[0].scales } as const;
  const planned = planModels(
    file,
    parsed,
    { overrides, scales, observations: [], isBestFit: purpose === "best fit" },
    notices,
  );
  const data = file.data.map((entry, i) => ({ ...entry, statistic: prepared[i].fitted.data.kind }));
  return {
    ...planned,
    description: {
      spectra: [],
      images: prepared.map(({ fitted }, i) => ({ ...fitted, model: parsed.models[i] })),
      ...planned.description,
    },
    file: { ...planned.file, data, abundances: undefined },
    images,
    observations: [],
    responses: [],
    binnings: [],
    rates: [],
    biasWarnings: [],
    backgrounds: [],
    fittedKeV: scales.fittedKeV,
  };
}

function assembleSpectra(
  { file: writtenFile, overrides, sources, purpose }: FitRequest,
  writtenModels: ParsedModels,
  notices: Notices,
): AssembledFit {
  const observations = writtenFile.data.map(sources.observe);
  const file = purpose === "upper limit" ? writtenFile : withDefaultTreatment(writtenFile, observations, notices);
  const prepared = prepareEntries(file, observations, notices, purpose === "upper limit");
  // An upper limit integrates the background out, so it needs no model of the background.
  const parsed =
    purpose === "upper limit"
      ? { ...writtenModels, backgrounds: [] }
      : withAutomaticBackgrounds(writtenModels, file, observations, notices);
  const scales = dataScalesOf(file, prepared);
  const planned = planModels(
    file,
    parsed,
    { overrides, scales, observations, isBestFit: purpose === "best fit" },
    notices,
  );
  return {
    ...planned,
    description: { spectra: fittedSpectra(prepared, parsed), ...withSlicedTables(planned.description) },
    file: {
      ...planned.file,
      data: file.data.map((entry, i) => ({ ...entry, statistic: prepared[i].fitted.data.kind })),
    },
    responses: prepared.map(({ response }) => response),
    observations,
    images: [],
    backgrounds: parsed.backgrounds,
    binnings: [...prepared, ...prepared.flatMap(({ background }) => background ?? [])].map(({ binning }) => binning),
    fittedKeV: scales.fittedKeV,
    rates: prepared.map(({ rates }) => rates),
    biasWarnings: prepared.flatMap(({ biasWarning }) => biasWarning ?? []),
  };
}

export function assembleFit(request: FitRequest, notices: Notices): AssembledFit {
  const parsed = parseModels(request.file, request.sources, notices);
  checkKeysSuitModel(request.file, parsed.areForImages);
  if (parsed.areForImages) return assembleImages(request, parsed, notices);
  const fit = assembleSpectra(request, parsed, notices);
  warnOfLikelyMistakes(fit, notices);
  return fit;
}
