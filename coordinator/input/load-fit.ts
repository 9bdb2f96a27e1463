import { dirname, resolve } from "node:path";
import { InputError, within } from "../../shared/errors.js";
import { isGzip, MAX_FITS_BYTES, startsAsFits } from "../../shared/fits/file.js";
import { readInput } from "../../shared/loading/files.js";
import type { Notices } from "../../shared/notices.js";
import { type AssembledFit, assembleFit } from "../../shared/xray/assemble-fit.js";
import type { Observation } from "../../shared/xray/data/observation.js";
import { checkFitFile, type DataEntry, type FitFile } from "../../shared/xray/fit-file.js";
import type { FitInput, FitOverrides } from "../options.js";
import { parseFitYaml } from "./fit-yaml.js";
import { modelSources, withModelFiles } from "./model-files.js";
import { locate, locateEntry, pinnedEntry, readObservation } from "./observation-files.js";

const MAX_FIT_FILE_BYTES = 2 ** 24;
const FIT_FILE_NAME = /\.(ya?ml|json)$/i;
const SPECTRUM_NAME = /\.(pi|pha2?|fak|fits?|ftz|gz|grp|src|bkg|rmf|rsp|arf)$|[}\]]$/i;

export interface LoadedFit extends AssembledFit {
  /** The files of its tables and modules. */
  readonly modelFiles: readonly { readonly file: string; readonly sha256: string }[];
  /** The fit file, if there was one. */
  readonly path?: string;
}

function isFitFile(path: string): boolean {
  if (FIT_FILE_NAME.test(path) || SPECTRUM_NAME.test(path)) return FIT_FILE_NAME.test(path);
  const bytes = within(path, () => readInput(path, MAX_FITS_BYTES));
  return !isGzip(bytes) && !startsAsFits(bytes);
}

function readFitFile(path: string): FitFile {
  const bytes = readInput(path, MAX_FIT_FILE_BYTES);
  if (startsAsFits(bytes))
    throw new InputError("this is a FITS file, not a fit file. Give it a name that does not end in .yaml.");
  const file = checkFitFile(parseFitYaml(bytes));
  const folder = dirname(path);
  return withModelFiles({ ...file, data: file.data.map((entry) => locateEntry(entry, folder)) }, (name) =>
    locate(folder, name),
  );
}

/** An override holds for every spectrum, and so replaces what single entries say. */
function applyOverrides(file: FitFile, overrides: FitOverrides): FitFile {
  const given = <Key extends keyof FitOverrides>(...keys: Key[]): Pick<FitOverrides, Key> =>
    Object.fromEntries(keys.flatMap((key) => (overrides[key] === undefined ? [] : [[key, overrides[key]]]))) as Pick<
      FitOverrides,
      Key
    >;
  for (const [key, value] of Object.entries(given("rmf", "arf", "background"))) {
    if (file.data.length > 1 && value.toLowerCase() !== "none") {
      throw new InputError(
        `--${key} names one file, but there are ${file.data.length} spectra. Give each its own in a fit file.`,
      );
    }
  }
  const forEntries = given("rmf", "arf", "background", "range", "ignore", "grouping", "quality", "statistic");
  const data = file.data.map((entry) => ({
    ...entry,
    ...forEntries,
    model: overrides.model === undefined ? entry.model : undefined,
  }));
  return checkFitFile({ ...file, ...given("model", "abundances", "flux", "distance", "redshift"), data });
}

/** Reads and checks everything that a fit needs: from a fit file, from spectra with a model, or from an object. */
export function loadFit(input: FitInput, overrides: FitOverrides, notices: Notices, isBestFit = false): LoadedFit {
  const assemble = (given: FitFile): LoadedFit => {
    const file = withModelFiles(applyOverrides(given, overrides), resolve);
    const { sources, files } = modelSources(file);
    const observe = (entry: DataEntry): Observation => readObservation(entry, notices);
    const fit = assembleFit(file, Object.entries(overrides.set ?? {}), { ...sources, observe }, notices, isBestFit);
    const data = fit.file.data.map((entry, i) => pinnedEntry(entry, fit.observations[i]));
    return { ...fit, file: { ...fit.file, data }, modelFiles: files };
  };

  if (typeof input !== "string" && !Array.isArray(input)) return assemble(checkFitFile(input));
  const paths: string[] = [input].flat();
  const fitFile = paths.find(isFitFile);
  if (fitFile === undefined) {
    if (overrides.model === undefined) {
      throw new InputError(
        `${paths[0]} is taken as a spectrum, which needs a model. Add --model, as in --model "tbabs * powerlaw".`,
      );
    }
    return assemble(checkFitFile({ data: paths }));
  }
  if (paths.length > 1)
    throw new InputError(`${fitFile} is a fit file, and cannot be given with other files. List the spectra in it.`);
  return { ...within(fitFile, () => assemble(readFitFile(fitFile))), path: fitFile };
}
