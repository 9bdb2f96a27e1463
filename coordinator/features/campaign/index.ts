// The library's studies of many fits. Each loads its code when it is first called.
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";
import { checkOptionNames } from "../../options/names.js";
import type { ExecutionOptions, FitInput, FitSpecification, ResumeOptions } from "../../run/options.js";
import type { Result } from "../../run/result.js";
import type { CompareOptions, Comparison, Population, StackOptions } from "../stack/options.js";
import type {
  CalibrateOptions,
  Calibration,
  CampaignResult,
  Catalogue,
  CatalogueOptions,
  MergeOptions,
  RerunOptions,
  Selection,
} from "./options.js";

const STUDY_OPTIONS = ["out", "overwrite", "report", "png", "onNotice"];

/** Simulates data from one fit or problem, fits each again, and tests the posteriors against their truths. */
export async function calibrate<Data>(
  input: FitInput | ProblemDefinition<Data>,
  options: CalibrateOptions,
): Promise<Calibration> {
  const { calibrationRequest, startCampaign } = await import("./requests.js");
  return startCampaign(calibrationRequest([input], options, false)) as Promise<Calibration>;
}

/** Simulates data from each of two models and fits both to all: how often would the wrong one be chosen? */
export async function calibrateSelection(
  simple: FitInput,
  complex: FitInput,
  options: CalibrateOptions,
): Promise<Selection> {
  const { calibrationRequest, startCampaign } = await import("./requests.js");
  return startCampaign(calibrationRequest([simple, complex], options, false)) as Promise<Selection>;
}

/** Fits one model to each spectrum of a table. `fit` needs no data; with the option `model`, it may be undefined. */
export async function catalogue(
  table: string,
  fit: string | Partial<FitSpecification> | undefined,
  options: CatalogueOptions,
): Promise<Catalogue> {
  const { catalogueRequest, startCampaign } = await import("./requests.js");
  return startCampaign(catalogueRequest(table, fit, options)) as Promise<Catalogue>;
}

/** Goes on with a campaign. The result is of the kind that it was started as. */
export async function resumeCampaign(
  folder: string,
  options: ExecutionOptions & Pick<ResumeOptions, "problem"> = {},
): Promise<CampaignResult> {
  return (await import("./stored-plan.js")).continueCampaign(folder, options);
}

/** Puts the parts of a campaign together: those in one folder's parts/, or those that are listed. */
export async function mergeCampaign(
  parts: string | readonly string[],
  options: MergeOptions = {},
): Promise<CampaignResult> {
  checkOptionNames(options, STUDY_OPTIONS);
  return (await import("./merge.js")).mergeParts([parts].flat(), options);
}

/** One fit of a campaign as an ordinary run, by its number or a source's name. There is a result for each model. */
export async function rerun(
  folder: string,
  fit: number | string,
  options: RerunOptions & Pick<ResumeOptions, "problem"> = {},
): Promise<Result[]> {
  return (await import("./rerun.js")).rerunFit(folder, fit, options);
}

/** Compares finished runs of the same data, ours or UltraNest's, by their evidences. */
export async function compare(runs: readonly string[], options: CompareOptions = {}): Promise<Comparison> {
  checkOptionNames(options, [...STUDY_OPTIONS, "priorOdds", "threshold"]);
  return (await import("../compare/compare.js")).compareRuns(runs, options);
}

/** The population behind many posteriors: files of samples, runs, campaigns, or a row of samples for each object. */
export async function stack(
  inputs: string | readonly string[] | readonly ArrayLike<number>[],
  options: StackOptions,
): Promise<Population> {
  checkOptionNames(options, [
    ...STUDY_OPTIONS,
    "low",
    "high",
    "bins",
    "parameter",
    "log",
    "prior",
    "seed",
    "livePoints",
  ]);
  return (await import("../stack/stack.js")).stackPosteriors(typeof inputs === "string" ? [inputs] : inputs, options);
}
