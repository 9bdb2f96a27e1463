import { dirname, resolve } from "node:path";
import { InputError, within } from "../../shared/errors.js";
import { startsAsFits } from "../../shared/fits/file.js";
import { isGzip, MAX_FITS_BYTES } from "../../shared/fits/unpack.js";
import { readInput } from "../../shared/loading/files.js";
import type { Notices } from "../../shared/notices.js";
import { assembleFit, type FitPurpose } from "../../shared/xray/assemble-fit.js";
import type { AssembledFit } from "../../shared/xray/assembled-fit.js";
import type { Observation } from "../../shared/xray/data/observation.js";
import { checkFitFile, CHOSEN_BACKGROUND, type DataEntry, type FitFile } from "../../shared/xray/fit-file.js";
import type { FitOverrides } from "./fit-options.js";
import type { FitInput } from "./fit-specification.js";
import { parseFitYaml } from "./fit-yaml.js";
import { pinnedImageEntry, readImageObservation } from "./image-files.js";
import { modelSources, withModelFiles } from "./model-files.js";
import { isFitFileName, isNone, locate, locateEntry, namesFile } from "./named-files.js";
import { pinnedEntry, readObservation } from "./observation-files.js";

const MAX_FIT_FILE_BYTES = 2 ** 24;
const SPECTRUM_NAME = /\.(pi|pha2?|fak|fits?|ftz|gz|grp|src|bkg|rmf|rsp|arf|img)$|[}\]]$/i;

export interface LoadedFit extends AssembledFit {
  /** The files of its tables and modules. */
  readonly modelFiles: readonly { readonly file: string; readonly sha256: string }[];
  /** The fit file, if there was one. */
  readonly path?: string;
}

export function isFitFile(path: string): boolean {
  if (isFitFileName(path) || SPECTRUM_NAME.test(path)) return isFitFileName(path);
  const bytes = within(path, () => readInput(path, MAX_FITS_BYTES));
  return !isGzip(bytes) && !startsAsFits(bytes);
}

/** `prepare` is given the file's value before it is checked. */
export function readFitFile(path: string, prepare = (value: unknown): unknown => value): FitFile {
  const bytes = readInput(path, MAX_FIT_FILE_BYTES);
  if (startsAsFits(bytes))
    throw new InputError("this is a FITS file, not a fit file. Give it a name that does not end in .yaml.");
  const file = checkFitFile(prepare(parseFitYaml(bytes)));
  const folder = dirname(path);
  return withModelFiles({ ...file, data: file.data.map((entry) => locateEntry(entry, folder)) }, (name) =>
    locate(folder, name),
  );
}

/** An override holds for every spectrum, and so replaces what single entries say. */
function applyOverrides(file: FitFile, asked: FitOverrides): FitFile {
  // "auto" and "pca" say how the background is modelled, and leave its file as it is.
  const overrides = CHOSEN_BACKGROUND.test(asked.background ?? "")
    ? { ...asked, background: undefined, backgroundModel: asked.background }
    : asked;
  const given = <Key extends keyof FitOverrides>(...keys: Key[]): Pick<FitOverrides, Key> =>
    Object.fromEntries(keys.flatMap((key) => (overrides[key] === undefined ? [] : [[key, overrides[key]]]))) as Pick<
      FitOverrides,
      Key
    >;
  for (const [key, value] of Object.entries(given("rmf", "arf", "background"))) {
    if (file.data.length > 1 && namesFile(value)) {
      throw new InputError(
        `--${key} names one file, but there are ${file.data.length} spectra. Give each its own in a fit file.`,
      );
    }
  }
  const forEntries = given(
    "rmf",
    "arf",
    "background",
    "range",
    "ignore",
    "grouping",
    "quality",
    "statistic",
    "psf",
    "mask",
    "coordinates",
  );
  const { backgroundModel, backgroundTemplates: templates, backgroundShape: shape } = overrides;
  const modelOfBackground = (own: DataEntry["background_model"]): object | undefined => {
    if (isNone(backgroundModel ?? "") || isNone(overrides.background ?? "")) return undefined;
    const kept = backgroundModel === undefined || backgroundModel === own?.model ? own : { model: backgroundModel };
    if (!kept && (templates ?? shape) !== undefined)
      throw new InputError(
        `--background-${templates ? "templates" : "shape"} needs --background-model ${templates ? "pca" : "auto or pca"}.`,
      );
    return (kept ?? templates ?? shape) === undefined
      ? undefined
      : { ...kept, ...(templates && { templates }), ...(shape && { shape }) };
  };
  const data = file.data.map((entry) => ({
    ...entry,
    ...forEntries,
    background_model: modelOfBackground(entry.background_model),
    model: overrides.model === undefined ? entry.model : undefined,
  }));
  return checkFitFile({ ...file, ...given("model", "abundances", "flux", "distance", "redshift"), data });
}

/** Gives `use` what was asked for, with the overrides applied: from a fit file, from data with a model, or from an object. */
export function withFitFile<Value>(
  input: FitInput,
  overrides: FitOverrides,
  use: (file: FitFile, path?: string) => Value,
): Value {
  const complete = (given: FitFile): FitFile => withModelFiles(applyOverrides(given, overrides), resolve);
  if (typeof input !== "string" && !Array.isArray(input)) return use(complete(checkFitFile(input)));
  const paths: string[] = [input].flat();
  const fitFile = paths.find(isFitFile);
  if (fitFile === undefined) {
    if (overrides.model === undefined) {
      throw new InputError(
        `${paths[0]} is taken as a spectrum or an image, which needs a model. Add --model, as in --model "tbabs * powerlaw".`,
      );
    }
    return use(complete(checkFitFile({ data: paths })));
  }
  if (paths.length > 1)
    throw new InputError(`${fitFile} is a fit file, and cannot be given with other files. List the spectra in it.`);
  return within(fitFile, () => use(complete(readFitFile(fitFile)), fitFile));
}

/** Reads and checks everything that a fit needs. */
export function loadFit(
  input: FitInput,
  overrides: FitOverrides,
  notices: Notices,
  purpose: FitPurpose = "posterior",
): LoadedFit {
  return withFitFile(input, overrides, (file, path) => {
    const { sources: ofModels, files } = modelSources(file);
    const observe = (entry: DataEntry): Observation => readObservation(entry, notices);
    const sources = { ...ofModels, observe, observeImage: readImageObservation };
    const fit = assembleFit({ file, overrides: Object.entries(overrides.set ?? {}), sources, purpose }, notices);
    const data = fit.file.data.map((entry, i) =>
      fit.images[i] ? pinnedImageEntry(entry, fit.images[i]) : pinnedEntry(entry, fit.observations[i]),
    );
    return { ...fit, file: { ...fit.file, data }, modelFiles: files, path };
  });
}
